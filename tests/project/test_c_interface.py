"""The C interface, compiled from the installed header and called through ctypes."""

import ctypes as ct
import os
import platform
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from problems import gaussian, mean_criterion
from scipy.optimize import LinearConstraint

import fastma

ROWS = gaussian(3_000, 5)
CODES = [
    *("NONE_FOUND", "BAD_RUNS", "BAD_CONSTRAINTS", "BAD_PRIOR", "INFEASIBLE"),
    *("NOT_ESTIMABLE", "NOT_FINITE", "BAD_START", "BAD_POWER", "BAD_LIMIT", "BAD_SUBSYSTEM"),
    *("BAD_CRITERION", "BAD_CANDIDATES", "BAD_ARGUMENT", "LAPACK_FAILED", "NO_MEMORY"),
    *("NOT_IMPORTED", "OK", "MAX_ITER", "TIME_LIMIT", "STALLED", "SINGULAR", "STOPPED"),
]
CODE = {name: number - CODES.index("OK") for number, name in enumerate(CODES)}
D, A, P_MEAN, E, I, G = range(6)  # noqa: E741
Size, Pointer, Real = ct.c_ssize_t, ct.c_void_p, ct.c_double
Callback = ct.CFUNCTYPE(ct.c_int, Pointer, Size, Real, Real)


def struct(**fields):
    return type("Struct", (ct.Structure,), {"_fields_": [("size", Size), *fields.items()]})


Candidates = struct(rows=Pointer, n=Size, d=Size, down=Size, across=Size, starts=Pointer)
Options = struct(
    criterion=ct.c_int, n_threads=ct.c_int, p=Real, K=Pointer, s=Size, tol=Real, max_iter=Size,
    time_limit=Real, power=Real, start=Pointer, callback=Callback, context=Pointer, prior=Pointer,
    lower=Pointer, upper=Pointer, n_constraints=Size, constraints=Pointer, constraint_lower=Pointer,
    constraint_upper=Pointer, seed=ct.c_ulonglong, workspace=Pointer,
)  # fmt: skip
Result = struct(value=Real, bound=Real, n_iter=Size, n_passes=Size, moment=Pointer, Z=Pointer)


def compiled(name, folder):
    if os.name != "posix":
        pytest.skip("it is linked as on POSIX")
    includes = [f"-I{fastma.get_include()}", f"-I{sysconfig.get_path('include')}"]
    linker, built = sysconfig.get_config_var("LDSHARED").split(), folder / "built.so"
    source = Path(__file__).with_name(name)
    subprocess.run([*linker, "-fPIC", "-Werror", *includes, source, "-o", built, "-lm"], check=True)
    return str(built)


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    library = ct.CDLL(compiled("c_interface.c", tmp_path_factory.mktemp("c")))

    def function(name, *types, kind=ct.CFUNCTYPE):
        return kind(*types)(Pointer.in_dll(library, name).value)

    api = SimpleNamespace(
        solve=function("solve", ct.c_int, *[Pointer] * 4),
        multiplicative=function("multiplicative", ct.c_int, *[Pointer] * 4),
        exact=function("exact", ct.c_int, Pointer, Pointer, Size, Pointer, Pointer),
        workspace_new=function("workspace_new", Pointer),
        workspace_free=function("workspace_free", None, Pointer),
        forms=function("forms", ct.c_int, Pointer, Pointer, Size, ct.c_int, Pointer),
        message=function("message", ct.c_char_p, ct.c_int),
        options=function("default_options", Options),
        result=function("empty_result", Result),
        keeps_arithmetic=library.keeps_arithmetic,
    )
    assert api.solve(None, None, None, None) == CODE["NOT_IMPORTED"]
    assert function("import", ct.c_int, kind=ct.PYFUNCTYPE)() == 0
    return api


def described(rows, starts=None):
    n = len(rows) if starts is None else len(starts) - 1
    strides = (step // 8 for step in rows.strides)
    offsets = None if starts is None else starts.ctypes.data
    return Candidates(ct.sizeof(Candidates), rows.ctypes.data, n, rows.shape[1], *strides, offsets)


def call(c, method, candidates, *runs, **settings):
    options, result = c.options(), c.result()
    for name, value in settings.items():
        setattr(options, name, value.ctypes.data if isinstance(value, np.ndarray) else value)
    weights, (M, Z) = np.full(len(ROWS), -1 if runs else -1.0), np.full((2, 5, 5), np.nan)
    result.moment, result.Z = M.ctypes.data, Z.ctypes.data
    arguments = (
        ct.byref(candidates),
        ct.byref(options),
        *runs,
        weights.ctypes.data,
        ct.byref(result),
    )
    return SimpleNamespace(code=getattr(c, method)(*arguments), w=weights, M=M, Z=Z, result=result)


def test_the_codes_and_the_declarations_agree():
    folder = Path(fastma.get_include())
    header, pxd = (folder / "fastma.h").read_text(), (folder / "cfastma.pxd").read_text()
    assert {name: int(n) for name, n in re.findall(r"FASTMA_(\w+) = (-?\d+)", header)} == CODE
    names = r"\b(?:fastma|FASTMA)_\w*[^\W_]\b"
    assert set(re.findall(names, header)) - {"FASTMA_H"} == set(re.findall(names, pxd))


def test_every_code_has_its_own_message(c):
    assert len({c.message(code) for code in [*CODE.values(), 99]}) == len(CODE) + 1


K = gaussian(5, 2, 1)


@pytest.mark.parametrize(
    ("settings", "criterion"),
    [
        ({}, "D"),
        ({"criterion": A, "K": K, "s": 2}, mean_criterion(1, K)),
        ({"criterion": P_MEAN, "p": 0.5}, mean_criterion(0.5)),
        ({"criterion": E}, "E"),
        ({"criterion": I, "n_threads": 2}, "I"),
        ({"criterion": G}, "G"),
    ],
)
def test_python_runs_the_same_code(c, settings, criterion):
    found, expected = call(c, "solve", described(ROWS), **settings), fastma.solve(ROWS, criterion)
    s = expected.certificate.shape[1]
    assert found.code == CODE["OK"]
    assert np.array_equal(found.w, expected.weights)
    assert np.array_equal(found.M, expected.moment_matrix)
    assert np.array_equal(found.Z, np.pad(expected.certificate, [(0, 0), (0, 5 - s)]))
    assert (found.result.value, found.result.bound) == (expected.value, expected.efficiency_bound)
    assert (found.result.n_iter, found.result.n_passes) == (expected.n_iter, expected.n_passes)


def test_multiplicative_steps(c):
    start, settings = np.arange(1.0, 3_001), {"tol": 0, "max_iter": 7, "power": 0.6}
    found = call(c, "multiplicative", described(ROWS), start=start, **settings)
    expected = fastma.solve(ROWS, method="multiplicative", w0=start, **settings)
    assert (found.code, found.result.n_iter) == (CODE["MAX_ITER"], 7)
    np.testing.assert_allclose(found.w, expected.weights, rtol=1e-12)


@pytest.mark.parametrize("s", [1, 5, 9])
def test_quadratic_forms(c, s):
    rows, Z, starts, g = np.asfortranarray(ROWS), gaussian(5, s), np.r_[0:3_001:3], np.empty(1_000)
    assert c.forms(ct.byref(described(rows, starts)), Z.ctypes.data, s, 1, g.ctypes.data) == 0
    np.testing.assert_allclose(g, ((ROWS @ Z) ** 2).reshape(1_000, -1).sum(axis=1))


def test_a_callback_stops_the_run(c):
    found = call(c, "solve", described(ROWS), callback=Callback(lambda _, k, *rest: k == 2))
    assert (found.code, found.result.n_iter) == (CODE["STOPPED"], 2)


def test_a_shorter_struct_gets_defaults_for_the_rest(c):
    found = call(c, "solve", described(ROWS), size=Options.max_iter.offset, max_iter=0)
    assert found.code == CODE["OK"]


@pytest.mark.parametrize(
    ("name", "rows", "settings"),
    [
        ("BAD_ARGUMENT", ROWS, {"size": 0}),
        ("BAD_CANDIDATES", ROWS[:0], {}),
        ("BAD_CRITERION", ROWS, {"criterion": 17}),
        ("BAD_CRITERION", ROWS, {"criterion": P_MEAN}),
        ("BAD_SUBSYSTEM", ROWS, {"K": np.ones((5, 2)), "s": 2}),
        ("BAD_SUBSYSTEM", ROWS, {"K": np.full(5, np.nan), "s": 1}),
        ("BAD_LIMIT", ROWS, {"tol": np.nan}),
        ("BAD_POWER", ROWS, {"power": 0.5}),
        ("BAD_START", ROWS, {"start": ROWS[:, 0].copy()}),
        ("BAD_START", ROWS, {"start": np.zeros(3_000)}),
        ("NOT_FINITE", np.where(ROWS > 3.5, np.inf, ROWS), {}),
        ("NOT_ESTIMABLE", ROWS[:4], {}),
        ("NO_MEMORY", np.broadcast_to(1.0, (2**57, 5)), {}),
    ],
)
def test_an_error_is_a_code_and_writes_nothing(c, name, rows, settings):
    found = call(c, "solve", described(rows), **settings)
    assert found.code == CODE[name]
    assert (found.w == -1).all()
    assert np.isnan(found.Z).all()


def test_the_hosts_rounding_mode_is_neither_used_nor_changed(c):
    weights = np.empty(len(ROWS))
    assert c.keeps_arithmetic(ct.byref(described(ROWS)), Pointer(weights.ctypes.data))
    assert np.array_equal(weights, fastma.solve(ROWS).weights)


COSTS = 1e6 + 50 * np.abs(ROWS[:, :2].T.copy())
LIMITS = {
    "upper": np.full(len(ROWS), 0.1),
    "n_constraints": 2,
    "constraints": COSTS,
    "constraint_upper": np.full(2, 1e6 + 30),
}


@pytest.mark.parametrize("criterion", [D, A, E])
@pytest.mark.parametrize("limited", [False, True])
def test_a_prior_and_limits_as_in_python(c, criterion, limited):
    prior, rows = K @ K.T, LinearConstraint(COSTS - 1e6, ub=30)
    found = call(
        c, "solve", described(ROWS), criterion=criterion, prior=prior, **LIMITS if limited else {}
    )
    limits = {"bounds": (0, 0.1), "constraints": rows} if limited else {}
    expected = fastma.solve(ROWS, "DA E"[criterion], prior=prior, **limits)
    assert found.code == CODE["OK"]
    assert found.result.value == pytest.approx(expected.value, 1e-5)
    np.testing.assert_allclose(found.M, prior + ROWS.T * found.w @ ROWS, atol=1e-10)
    assert not limited or (COSTS @ found.w < 1e6 + 30 + 1e-6).all()


@pytest.mark.parametrize("criterion", [D, I, G])
def test_an_exact_design(c, criterion):
    found = call(c, "exact", described(ROWS[:80]), 8, criterion=criterion, seed=3)
    counts, name = found.w[:80], "DA EIG"[criterion]
    own, expected = (
        fastma.evaluate(ROWS[:80], counts, name),
        fastma.exact_design(ROWS[:80], 8, name),
    )
    assert (found.code, counts.sum()) == (CODE["OK"], 8)
    assert found.result.value == pytest.approx(own.value)
    assert found.result.bound == pytest.approx(own.efficiency, abs=1e-5)
    assert found.result.bound > 0.99 * expected.efficiency_bound


def test_an_exact_design_within_limits(c):
    costs, prior = np.abs(ROWS[:80, 0]).copy(), np.eye(5)
    found = call(
        c, "exact", described(ROWS[:80]), 4, prior=prior, upper=np.ones(80), n_constraints=1,
        constraints=costs, constraint_upper=np.ones(1),
    )  # fmt: skip
    expected = fastma.exact_design(
        ROWS[:80],
        4,
        prior=prior,
        bounds=(0, 1),
        constraints=LinearConstraint(costs, ub=1),
        prove=True,
    )
    assert np.array_equal(found.w[:80], expected.counts)
    assert found.result.value == pytest.approx(expected.value)


def test_a_workspace_changes_no_answer(c):
    workspace = c.workspace_new()
    for n, options in [(50, {}), (3_000, {"criterion": E}), (3_000, LIMITS), (4, {}), (50, {})]:
        plain, kept = (
            call(c, "solve", described(ROWS[:n]), workspace=w, **options) for w in (None, workspace)
        )
        assert plain.code == kept.code
        assert np.array_equal(plain.w, kept.w)
    c.workspace_free(workspace)
    c.workspace_free(None)


@pytest.mark.parametrize(
    ("method", "runs", "settings", "code"),
    [
        ("solve", (), {"prior": -np.eye(5)}, "BAD_PRIOR"),
        ("solve", (), {"prior": np.triu(np.ones((5, 5)))}, "BAD_PRIOR"),
        ("solve", (), {"prior": 1.5 - 0.5 * np.eye(5)}, "BAD_PRIOR"),
        ("solve", (), {"prior": np.eye(5), "criterion": G}, "BAD_PRIOR"),
        ("solve", (), {"upper": np.full(3_000, np.nan)}, "BAD_CONSTRAINTS"),
        ("solve", (), {"n_constraints": 1}, "BAD_CONSTRAINTS"),
        ("multiplicative", (), LIMITS, "BAD_CONSTRAINTS"),
        ("solve", (), {"upper": np.full(3_000, 1e-4)}, "INFEASIBLE"),
        ("solve", (), LIMITS | {"constraint_upper": np.ones(2)}, "INFEASIBLE"),
        ("exact", (0,), {}, "BAD_RUNS"),
        ("exact", (4,), {"time_limit": 0.05}, "NONE_FOUND"),
        ("exact", (9,), {"upper": np.full(3_000, 0.9)}, "INFEASIBLE"),
    ],
)
def test_bad_limits_write_nothing(c, method, runs, settings, code):
    found = call(c, method, described(ROWS), *runs, **settings)
    assert found.code == CODE[code]
    assert (found.w == -1).all()


@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or "LD_PRELOAD" in os.environ,
    reason="it replaces glibc's malloc",
)
def test_with_a_workspace_a_repeated_solve_allocates_nothing(tmp_path):
    built = compiled("allocations.c", tmp_path)
    cases = [(D, 0, 0), (D, 0, 1), (A, 0, 1), (E, 0, 1), (D, 1, 1)]
    code = (
        f"import ctypes; f = ctypes.PyDLL({built!r}).allocations; print(*(f(*x) for x in {cases}))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"LD_PRELOAD": built}, cwd=tmp_path
    )
    without, *kept = map(int, printed.split())
    assert without > 0
    assert kept == [0] * 4
