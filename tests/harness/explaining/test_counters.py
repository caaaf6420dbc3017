"""Hardware counters, against a stand-in for the system call."""

import re

import pytest
from support import EXAMPLES, require, run

from harness import families
from harness.building import toolchain
from harness.experiments import explain
from harness.explaining import counters, drivers
from harness.family import Request
from harness.measuring import machine

#: Each event reads as 1,000 more than its number. Cache events need a run of their own, L3's never
#: gets a whole counter, and with NO_STORES there is no event for stores.
STAND_IN = """
#include <linux/perf_event.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>
long stand_in(long number, struct perf_event_attr *event) __asm__("syscall");
long stand_in(long number, struct perf_event_attr *event) {
    static int opened;
    int ends[2], is_cache = event->type != 0, is_l3 = is_cache && (event->config & 7) == 2;
    const uint64_t reading[3] = {1000 + (event->config & 7), 5, 5 - (is_cache && opened || is_l3)};
    opened++;
    if (getenv("NO_STORES") && event->config & 256)
        return -1;
    return pipe(ends) || write(ends[1], reading, sizeof reading) < 0 ? -1 : ends[0];
}
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Call it with whether the processor is AMD's."""
    (tmp_path / "counters.c").write_text(STAND_IN)
    run(
        toolchain.system_cc(),
        "-w",
        "-shared",
        "-fPIC",
        "counters.c",
        "-o",
        "counters.so",
        cwd=tmp_path,
    )
    real = drivers.run

    def become(is_amd):
        def with_counters(*arguments, **environment):
            if "QUILTBENCH_COUNTERS" in environment:
                environment |= {"LD_PRELOAD": str(tmp_path / "counters.so")}
                environment |= {"NO_STORES": "1"} if is_amd else {}
            return real(*arguments, **environment)

        monkeypatch.setattr(drivers, "run", with_counters)
        monkeypatch.setattr(machine, "is_amd", lambda: is_amd)

    return become


@pytest.mark.parametrize(
    ("is_amd", "accesses", "unavailable"),
    [
        (False, {"loads": 1000, "stores": 1000}, []),
        (True, {"loads_and_stores": 1000}, ["loads", "stores"]),
    ],
)
def test_each_event_is_counted_for_the_whole_time_or_named(stand_in, is_amd, accesses, unavailable):
    stand_in(is_amd)
    family = families.named(str(EXAMPLES / "triad"))
    ladder = family.build(Request())
    found = counters.count_in_hardware(
        ladder, "fused", family.job({"n": 8}, {"inputs": "same"}).record(ladder, 0)
    )
    events = {"instructions": 1001, "branch_misses": 1005, "l1_misses": 1000, **accesses}
    assert found == (events, ["l3_misses"], unavailable)


def test_explain_shows_counters_beside_the_whole_simulation(harness, stand_in, monkeypatch):
    require("objdump")
    stand_in(is_amd=True)
    monkeypatch.setattr(explain, "_gain", lambda *_: "")
    output = harness("explain", "fused", "--family", EXAMPLES / "triad", "--set", "n=999")[1]
    pair = r" +[\d,]+ +[\d,]+(?: +[\d.]+x)?"
    for line in (
        rf"instructions{pair} +1,001 +1,001 +1.00x",
        rf"stores{pair}",
        rf"L2 misses{pair}",
        r"loads and stores +1,000 +1,000 +1.00x",
        "This processor has no counter for loads, stores.",
        "Left blank, as their counter was multiplexed: L3 misses.",
    ):
        assert re.search(f"^{line}$", output, re.MULTILINE), output
