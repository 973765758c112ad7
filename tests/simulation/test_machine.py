import pytest

from msys.simulation import _machine


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/jobs/mine\n",
            {
                "jobs/memory.max": "1000000",
                "jobs/mine/memory.max": "max",
                "jobs/mine/cpu.max": "150000 100000",
            },
        ),
        (
            "4:memory:/mine\n3:cpu,cpuacct:/\n",
            {
                "memory/memory.limit_in_bytes": "1000000",
                "cpu/cpu.cfs_quota_us": "150000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_limits_of_both_cgroup_versions_are_found(tmp_path, monkeypatch, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "membership")
    assert _machine.memory_limit(neighbours=4) == 250000
    assert _machine._cpu_quota() == 1.5
