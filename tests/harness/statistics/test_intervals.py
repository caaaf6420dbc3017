"""Seeded simulations of what the intervals cover, and of the gate's repeated looks."""

import math

import numpy as np
import pytest
from scipy import stats

from harness.gate import findings, speed
from harness.statistics.intervals import over_seeds, repeats_needed

#: The logarithm of one timing's error. Spikes only ever slow a timing down.
NOISES = {
    "log-normal": lambda rng, shape: rng.normal(0, 0.1, shape),
    "heavy-tailed": lambda rng, shape: 0.05 * rng.standard_t(2, shape),
    "spikes": lambda rng, shape: (
        rng.normal(0, 0.02, shape) + (rng.random(shape) < 0.1) * rng.exponential(0.5, shape)
    ),
}


def ratios(noise, rng, shape):
    """Of two timings that both have the noise."""
    return np.exp(NOISES[noise](rng, shape) - NOISES[noise](rng, shape))


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("seeds", "repeats"), [(1, 2), (1, 3), (1, 7), (2, 2), (3, 3), (5, 2), (5, 3), (15, 2)]
)
@pytest.mark.parametrize("unevenness", [1, 4])
def test_an_interval_covers_what_it_states(noise, seeds, repeats, unevenness):
    rng, trials = np.random.default_rng(0), 1500
    truth = rng.lognormal(2, 0.5, (seeds, 1))
    noisiness = np.geomspace(1, unevenness, seeds)[:, None]
    found = map(over_seeds, truth * ratios(noise, rng, (trials, seeds, repeats)) ** noisiness)
    true_mean = stats.gmean(truth.ravel())
    covered = sum(each.low <= true_mean <= each.high for each in found)
    assert stats.binomtest(covered, trials, 0.95, "less").pvalue > 0.001, covered / trials


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("unevenness", [1, 4])
def test_rounds_that_a_pilot_adds_keep_the_coverage_and_reach_the_width(noise, unevenness):
    rng, trials, most = np.random.default_rng(0), 1500, 40
    noisiness = np.geomspace(1, unevenness, 5)[:, None]
    runs = ratios(noise, rng, (trials, 5, most)) ** noisiness
    pilots = [over_seeds(run[:, :3]) for run in runs]
    reach = 0.7 * np.median([pilot.high / pilot.middle - 1 for pilot in pilots])
    needs = [repeats_needed(pilot, 3, reach) for pilot in pilots]
    found = [over_seeds(run[:, :need], pilot=3) for run, need in zip(runs, needs, strict=True)]
    covered = sum(each.low <= 1 <= each.high for each in found)
    assert stats.binomtest(covered, trials, 0.95, "less").pvalue > 0.001, covered / trials
    reaches = [e.high / e.middle - 1 for e, need in zip(found, needs, strict=True) if need <= most]
    assert 0.9 * reach < max(reaches) <= reach


def test_one_seed_gives_student_s_interval():
    values = [3.0, 3.3, 2.8, 3.1]
    wanted = np.exp(stats.ttest_1samp(np.log(values), 0).confidence_interval())
    assert over_seeds([values]).bar == pytest.approx(wanted)


def test_the_spread_over_seeds_is_kept_apart_from_the_error():
    found = over_seeds([[2, 2.02], [8, 8.08]])
    assert (found.least, found.most) == pytest.approx((2.01, 8.04), 1e-3)
    assert 3.8 < found.low < found.middle < found.high < 4.2


def test_single_timings_give_the_median_and_the_plain_range():
    found = over_seeds([[4], [2], [10]])
    assert (found.text("x"), found.range_text()) == ("4.00x", "2.00 to 10.0")


def decided(values, floor, stages=1, seconds=math.inf):
    comparisons = [speed.Comparison(str(stage), "old", floor) for stage in range(stages)]

    def run_round(doubtful):
        for each in doubtful:
            each.ratios.append(values[int(each.variant)][len(each.ratios)])

    speed.decide(comparisons, run_round, seconds)
    return comparisons


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("stages", [1, 5])
def test_stages_just_at_their_floors_fail_no_more_runs_than_stated(noise, stages):
    trials = 1500 // stages
    runs = ratios(noise, np.random.default_rng(0), (trials, stages, speed.LOOKS[-1]))
    alarms = sum(any(c.status == findings.FAIL for c in decided(run, 1, stages)) for run in runs)
    assert stats.binomtest(alarms, trials, speed.RISK, "greater").pvalue > 0.01, alarms / trials


@pytest.mark.parametrize(("slowdown", "least", "most"), [(1.0, 0, 0), (1.3, 18, 20)])
def test_the_decision_under_simulated_noise(slowdown, least, most):
    runs = np.random.default_rng(0).lognormal(0, 0.12, (20, 1, speed.LOOKS[-1])) / slowdown
    statuses = [decided(run, 1 / 1.1)[0].status for run in runs]
    assert least <= statuses.count(findings.FAIL) <= most


def test_doubt_measures_more_and_ends_inconclusive():
    (comparison,) = decided([[0.5, 2] * 30], 1)
    assert len(comparison.ratios) == speed.LOOKS[-1]
    assert findings.exit_code([comparison.finding()]) == 3


def test_running_out_of_time_is_no_failure_and_hides_no_large_loss():
    doubtful, slow = decided([[0.5, 2] * 30, [0.25, 0.26] * 30], 0.9, stages=2, seconds=0)
    assert (doubtful.status, slow.status) == (findings.INCONCLUSIVE, findings.FAIL)
