"""fastma inside someone else's program: threads, forks, signals, memory and global state."""

import copy
import doctest
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from problems import gaussian
from threadpoolctl import threadpool_info, threadpool_limits

import fastma
from fastma import models

ROWS = gaussian(100_000, 12)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
both_methods = pytest.mark.parametrize("method", ["auto", "multiplicative"])


def run_script(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])


def thread_count():
    return len(os.listdir("/proc/self/task"))


def test_calls_from_many_threads_give_the_serial_answers():
    jobs = [(ROWS[k:], "DAEI"[k % 4]) for k in range(12)]
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda job: fastma.solve(*job), jobs))
    for job, result in zip(jobs, results, strict=True):
        assert np.array_equal(result.weights, fastma.solve(*job).weights)


def test_the_gil_is_free_during_a_solve():
    """Python never takes the GIL from the solving thread here, so it must let go by itself."""
    order, interval = [], sys.getswitchinterval()

    def solve():
        fastma.solve(ROWS, method="multiplicative", tol=0, max_iter=100, n_threads=1)
        order.append("solver")

    sys.setswitchinterval(1_000)
    try:
        thread = threading.Thread(target=solve)
        thread.start()
        order.append("host")
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert order == ["host", "solver"]


@linux_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_child_solves_after_its_parent_used_threads():
    expected = fastma.solve(ROWS, "E", n_threads=2).value
    child = os.fork()
    if child == 0:
        signal.alarm(100)
        os._exit(fastma.solve(ROWS, "E", n_threads=2).value != expected)
    assert os.waitpid(child, 0)[1] == 0


@linux_only
@pytest.mark.parametrize("n_threads", [1, 3])
def test_threads_are_as_asked_and_end_with_the_call(n_threads):
    before, during = thread_count(), []
    fastma.solve(
        ROWS, method="multiplicative", tol=0, max_iter=2, n_threads=n_threads,
        callback=lambda _: during.append(thread_count()),
    )  # fmt: skip
    assert during == [before + n_threads - 1] * 2
    assert any(thread_count() == before for _ in range(100_000))  # /proc lags behind a join


@pytest.mark.skipif(os.name != "posix", reason="reads the mask of signals")
def test_no_global_state_changes():
    def state():
        random = pickle.dumps(np.random.get_state())  # noqa: NPY002
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
        subnormal = float.fromhex("0x1p-1022") / 4
        return dict(os.environ), np.geterr(), threadpool_info(), random, blocked, subnormal

    with threadpool_limits(2):  # from one thread, a solve that left BLAS on one would go unseen
        before = state()
        fastma.solve(ROWS, fastma.PMean(0.5), n_threads=2)
        assert state() == before


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((100_000, 12), {"method": "multiplicative", "max_iter": 10**9}),
        ((6_000, 150), {"criterion": "E"}),
        ((4_000, 1_500), {}),
    ],
)
def test_ctrl_c_ends_a_solve_that_would_run_for_long(shape, options):
    rows, timer = gaussian(*shape), threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        fastma.solve(rows, tol=0, **options)
    signal.signal(signal.SIGINT, handler)
    assert "_core" in str(caught.traceback[-2].path)


@both_methods
@pytest.mark.parametrize("place", ["callback", "value", "gradient"])
def test_the_callers_exception_comes_out_unchanged(method, place):
    error, calls = KeyError("mine"), []

    def third_call_fails(function):
        def wrapped(argument):
            calls.append(1)
            if len(calls) == 3:
                raise error
            return function(argument)

        return wrapped

    parts = {"value": lambda C: np.linalg.slogdet(C)[1], "gradient": np.linalg.inv, "callback": id}
    parts[place] = third_call_fails(parts[place])
    criterion = fastma.Custom(parts["value"], parts["gradient"])
    with pytest.raises(KeyError) as caught:
        fastma.solve(ROWS, criterion, method=method, callback=parts["callback"])
    assert caught.value is error


@both_methods
def test_a_failed_allocation_is_a_memory_error(method):
    with pytest.raises(MemoryError, match="could not allocate"):
        fastma.solve(np.broadcast_to(1.0, (2**57, 2)), method=method)


LEAKS = """
import contextlib, sys, numpy as np, fastma
rows = np.random.default_rng(0).standard_normal((12, 3))
def footprint(count):
    for k in range(count):
        with contextlib.suppress(ValueError):
            fastma.solve(rows[: 2 if k % 9 == 0 else 12], "DAG"[k % 3], history=k % 2, callback=id)
    return int(open("/proc/self/statm").read().split()[1]), sys.getallocatedblocks()
print(*np.subtract(footprint(2_000), footprint(100_000)) * -1, sys.getrefcount(rows))
"""


@pytest.mark.stress
@linux_only
def test_many_small_solves_leak_nothing():
    pages, objects, references = map(int, run_script(LEAKS).split())
    assert pages < 100  # one leaked block of the least size for each solve would take 780
    assert objects < 500
    assert references == 2


def test_importing_brings_only_numpy_and_scipy():
    code = "import sys, scipy.linalg; old = {*sys.modules}; import fastma; "
    added = run_script(code + "print(*{*sys.modules} - old)").decode().split()
    packages = {name.partition(".")[0] for name in added} - sys.stdlib_module_names
    assert {name for name in packages if "cython" not in name} == {"fastma"}


@pytest.mark.parametrize(
    "criterion",
    [
        fastma.DOptimal(subset=[1, 2]),
        fastma.PMean(3, np.eye(4, 2)),
        fastma.COptimal([1, 2, 3, 4]),
        fastma.IOptimal(np.eye(4)),
        fastma.EOptimal(),
        fastma.Custom.from_psi(np.trace, np.linalg.matrix_rank),
    ],
)
def test_criteria_pickle(criterion):
    again = pickle.loads(pickle.dumps(criterion))
    assert (type(again), repr(again)) == (type(criterion), repr(criterion))
    np.testing.assert_equal(vars(again), vars(criterion))


def test_results_pickle_with_a_format_version():
    candidates = pickle.loads(pickle.dumps(fastma.Candidates.from_rows(ROWS)))
    result = fastma.solve(candidates, history=True)
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        np.testing.assert_equal(vars(again), vars(result))
    with pytest.raises(ValueError, match="format 99"):
        result.__setstate__({"format": 99})


@pytest.mark.parametrize("name", fastma.__all__ + models.__all__)
def test_docstring_examples(name):
    public = getattr(fastma if name in fastma.__all__ else models, name)
    runner, names = doctest.DocTestRunner(), {"np": np, "fastma": fastma, "models": models}
    for example in doctest.DocTestFinder().find(public, name, False, names):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("options", [{"prove": True}, {"time_limit": 1e4}])
def test_ctrl_c_ends_a_search_or_a_proof(options):
    rows = np.random.default_rng(0).random((2_000, 100))
    timer = threading.Timer(
        1.5 if "prove" in options else 0.5, signal.raise_signal, [signal.SIGINT]
    )
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        fastma.exact_design(rows[:300, :30] if "prove" in options else rows, 110, "A", **options)
    signal.signal(signal.SIGINT, handler)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="Python has a GIL")
def test_the_import_leaves_a_free_threaded_python_free(tmp_path):
    code = "import sys, fastma; fastma.solve([[1.0]]); assert not sys._is_gil_enabled()"
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True, cwd=tmp_path)
