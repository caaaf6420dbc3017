import os

import pytest

from quilting.options.numbers import thread_count
from quilting.system import processors

VERSION_1 = {"cpu/cpu.cfs_quota_us": "250000\n", "cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("memberships", "files", "threads"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "5000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 16),
        ("0::/a/b", {"a/cpu.max": "400000 100000", "a/b/cpu.max": "600000 100000"}, 4),
        ("5:memory:/x\n4:cpu,cpuacct:/docker/x", VERSION_1, 3),
        ("4:cpu:/", VERSION_1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 16),
        ("3:cpuset:/", VERSION_1, 16),
    ],
)
def test_default_threads_keep_to_a_quota(tmp_path, monkeypatch, memberships, files, threads):
    for name, text in (files | {"memberships": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(processors, "_CGROUPS", tmp_path)
    monkeypatch.setattr(processors, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(processors, "_quota", processors._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert thread_count(None) == threads
