import itertools
import time

from harness.measuring.probes import Probes


def test_no_probe_depends_on_when_python_gets_to_read_its_clock(monkeypatch):
    """A busy thread delays Python by milliseconds after each call. Here it is by a day."""
    probes, days = Probes(), itertools.count(step=86400)
    monkeypatch.setattr(time, "perf_counter", lambda: next(days))
    assert probes.clock_hz() > 1e6
    assert probes.bandwidth("L1", 4096) > 1e6
