"""Limits, callbacks, history and display."""

import numpy as np
import pytest
from problems import gaussian, mean_criterion
from reference import assert_true_result, value_of

import fastma
from fastma._base.config import cpu_quota, default_threads

ROWS = gaussian(20_000, 6)
CASES = [("multiplicative", 0), ("auto", 0), ("auto", 1), ("auto", np.inf)]
every_solver = pytest.mark.parametrize(("method", "p"), CASES)


@every_solver
@pytest.mark.parametrize(
    ("status", "limit", "n_iter"), [("max_iter", 0, 0), ("max_iter", 2, 2), ("time_limit", 0, 0)]
)
def test_a_run_cut_short_warns_once_and_keeps_a_true_bound(method, p, status, limit, n_iter):
    with pytest.warns(fastma.ConvergenceWarning, match=status) as caught:
        result = fastma.solve(ROWS, mean_criterion(p), method=method, **{status: limit})
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert (result.status, result.success, result.n_iter) == (status, False, n_iter)
    assert result.efficiency_bound > 0
    assert_true_result(result, ROWS, p)


@every_solver
def test_the_callback_sees_every_update(method, p):
    seen = []
    result = fastma.solve(
        ROWS, mean_criterion(p), method=method, tol=0.05, callback=seen.append, history=True
    )
    assert [state.n_iter for state in seen] == list(range(1, result.n_iter + 1))
    values = [value_of(ROWS, state.weights, p) for state in seen]
    np.testing.assert_allclose([state.value for state in seen], values, rtol=1e-8)
    np.testing.assert_allclose(result.history.value[1:-1], values[:-1], rtol=1e-8)
    assert tuple(result.history[-1]) == (result.value, result.efficiency_bound)


@every_solver
def test_the_callback_can_stop_the_run(method, p):
    def stop(state):
        if state.n_iter == 2:
            raise StopIteration

    result = fastma.solve(ROWS, mean_criterion(p), method=method, callback=stop)
    assert (result.status, result.n_iter) == ("stopped", 2)
    assert_true_result(result, ROWS, p)


@every_solver
def test_progress_goes_to_standard_error(method, p, capfd):
    fastma.solve(ROWS, mean_criterion(p), method=method, tol=0.05)
    assert capfd.readouterr() == ("", "")
    fastma.solve(ROWS, mean_criterion(p), method=method, tol=0.05, progress=True)
    out, err = capfd.readouterr()
    gaps = [float(line.split("gap")[1].split()[0]) for line in err.splitlines()]
    assert (out, err.split()[-1]) == ("", "optimal")
    assert gaps[0] > 0.05 >= gaps[-1]


def test_a_result_prints_as_a_short_table():
    lines = str(fastma.solve(gaussian(500, 8))).splitlines()
    assert lines[0].split() == ["status", "optimal"]
    assert len(lines) < 20
    assert "more" in lines[-1]


def test_omp_num_threads_is_respected(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert default_threads() == 1


@pytest.mark.parametrize(("text", "cores"), [("150000 100000\n", 2), ("max 100000\n", 64)])
def test_a_control_groups_quota_is_read(tmp_path, text, cores):
    (tmp_path / "cpu.max").write_text(text)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(
    ("membership", "quotas", "cores"),
    [
        ("0::/a/b", {"a/b": 3}, 3),
        ("0::/a/b", {"": 8, "a": 2, "a/b": 5, "a/c": 1, "a/b/c": 1}, 2),
        ("0::/a/b", {"": 2, "a/b": None}, 2),
        ("0::/a:b.scope", {"a:b.scope": 2.5}, 3),
        ("0::/gone", {"other": 1}, 64),
        ("0::/../a", {"": 4, "a": 1}, 4),
        ("3:cpuset:/x\n1:cpu:/a/b\n0::/", {"cpu/a": 3, "cpu/a/b": None, "cpu/x": 1}, 3),
        ("4:cpu,cpuacct:/a/b", {"cpu,cpuacct/a": 6, "cpu,cpuacct/a/b": 2}, 2),
        ("4:cpuacct,cpu:/a", {"cpu/a": 2}, 2),
        ("1:cpu:/docker/id", {"cpu": 3}, 3),
        ("1:cpu:/docker/id/job", {"cpu": 3, "cpu/job": 2}, 2),
        ("unreadable", {"cpu": 3}, 3),
    ],
)
def test_the_least_quota_above_a_nested_group_counts(tmp_path, membership, quotas, cores):
    (tmp_path / "membership").write_text(membership + "\n")
    for name, quota in quotas.items():
        (group := tmp_path / "groups" / name).mkdir(parents=True, exist_ok=True)
        if name.startswith("cpu"):
            (group / "cpu.cfs_quota_us").write_text(f"{int(quota * 1000) if quota else -1}\n")
            (group / "cpu.cfs_period_us").write_text("1000\n")
        else:
            (group / "cpu.max").write_text(f"{int(quota * 1000) if quota else 'max'} 1000\n")
    assert cpu_quota(tmp_path / "groups", tmp_path / "membership") == cores
