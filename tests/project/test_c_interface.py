"""The C interface, compiled from the installed header and called through ctypes."""

import ctypes as ct
import re
import subprocess
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from problems import gaussian, mean_criterion

import fastma

ROWS = gaussian(3_000, 5)
CODES = [
    "INFEASIBLE",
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
    time_limit=Real, power=Real, start=Pointer, callback=Callback, context=Pointer,
)  # fmt: skip
Result = struct(value=Real, bound=Real, n_iter=Size, n_passes=Size, moment=Pointer, Z=Pointer)


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    built = tmp_path_factory.mktemp("c") / "interface.so"
    includes = [f"-I{fastma.get_include()}", f"-I{sysconfig.get_path('include')}"]
    linker = sysconfig.get_config_var("LDSHARED").split()
    source = Path(__file__).with_name("c_interface.c")
    subprocess.run([*linker, "-fPIC", "-Werror", *includes, source, "-o", built, "-lm"], check=True)
    library = ct.CDLL(str(built))

    def function(name, *types, kind=ct.CFUNCTYPE):
        return kind(*types)(Pointer.in_dll(library, name).value)

    api = SimpleNamespace(
        solve=function("solve", ct.c_int, *[Pointer] * 4),
        multiplicative=function("multiplicative", ct.c_int, *[Pointer] * 4),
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


def call(c, method, candidates, **settings):
    options, result = c.options(), c.result()
    for name, value in settings.items():
        setattr(options, name, value.ctypes.data if isinstance(value, np.ndarray) else value)
    weights, (M, Z) = np.full(len(ROWS), -1.0), np.full((2, 5, 5), np.nan)
    result.moment, result.Z = M.ctypes.data, Z.ctypes.data
    arguments = ct.byref(candidates), ct.byref(options), weights.ctypes.data, ct.byref(result)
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
