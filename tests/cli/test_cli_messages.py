"""No message of the command speaks of Python, and its remedies work."""

import ast
import re
import shlex
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

import fastma
from fastma._cli.main import main
from fastma._cli.messages import of_error, reworded
from fastma._output.result import ENDINGS, NOT_SPREAD

PYTHON = re.compile(
    r"\w(Error|Exception|Warning)\b|Traceback|\b(True|False|None)\b|\bnp\.\w+\(|models\.|fastma\.\w"
    r"|\b(like|subset|replicates|method|prior|history|K)=|\b(max_iter|time_limit|w0|exact_design)\b"
    r"|Scenarios|Candidates|Optimal\(|PMean|(?<!-)\bprior\b|Dask|dtype|\bobject\b|<class|\[:, "
    r"|(?<![-\w])(tol|theta)\b|criterion '"
)
GRID = "--factor x=0:4:5 --factor k=a,b "
LINE = GRID + "--formula x+k "
LOGIT = LINE + "--family logit "
ARRAYS = {
    "vector": np.ones(4),
    "cube": np.ones((3, 2, 4)),
    "four": np.ones((2, 2, 2, 2)),
    "nan": np.array([[1, np.nan], [1, 2]]),
    "zero": np.zeros((3, 2)),
    "empty": np.zeros((0, 2)),
    "text": np.array([["a"]]),
    "complex": np.ones((2, 2)) * 1j,
    "skew": np.arange(8.0).reshape(2, 2, 2),
    "tiny": np.eye(2) * 1e-320,
    "dates": np.zeros((2, 2), "M8[s]"),
    "records": np.zeros(3, "f8,f8"),
    "tied": np.c_[np.ones(4), np.ones(4), np.arange(4)],
}
FORMULAS = [
    *["z", "I(z)", "foo(x)", "log(k)", "I(k*x)", "x +", "x k", "(x", "x)", "`x", "{x"],
    *["I(x +)", "I(x y)", "2*x", "'x'", "(x+k)**0.5", "(x+k)**-1", "x$k", "x(k)", "poly(x,'a')"],
    *["poly(x,9)", "poly(x,-1)", "bs(x,df=1)", "cr(x)", "bs(x,foo=1)", "C(k,Treatment('q'))", "0"],
    *["C(k,levels=['a'])", "", "I(1/0)", "log(x)", "I(2)", "I(x[7])", "Q('q')", "I(x*1j)", "scale"],
    *["x|k", "x^2", "I(x.y)", "I(x and 1)", "log()", "poly(x,100000)", "(x-x)/k"],
]
COMMANDS = [
    *(f"{GRID}--formula {shlex.quote(formula)}" for formula in FORMULAS),
    *(f"{name}.npy{runs}" for name in ARRAYS for runs in ("", " --runs 3")),
    *(f"good.npy --runs 3 --existing {name}.npy" for name in ARRAYS if name != "empty"),
    *(LINE + option for option in [
        "--tol 2", "--tol 1e-300", "--time-limit -1", "--runs 0", "--runs 99999999999", "--p -1",
        "--runs 4 --seed -1", "--c 1,2", "--c 0,0,0", "--subset q", "--subset 9", "--subset x,x",
        "--where 'x > 9'", "--where q", "--where 'x <'", "--runs 2 --existing unknown.csv",
        "--family foo --theta 1", "--family poisson --theta 1,1000,1", "--runs x",
    ]),
    *(LOGIT + option for option in [
        "--theta 1", "--theta 1,2,3 --theta 1,2", "--theta 1,2,3 --theta x=1",
        "--theta x=1 --theta 1,2,3", "--theta 1,1,1 --theta 9000,0,0",
        "--theta 1,1,1 --theta 1,2,3 --criterion G",
    ]),
    GRID + "--formula x:k+x --family logit --theta 1,1,1",
    "--mixture a --formula a",
    "--mixture a,a --formula a",
    "--mixture a,b --formula a --steps 0",
    "--mixture a,b,c,d --formula a --steps 9000",
    "--factor x=0:1:3000 --factor y=0:1:2000 --formula x --runs 3 --prove",
    "--factor x=0:1:999 --formula 'poly(x,9)' --time-limit 0",
]  # fmt: skip


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, array in (ARRAYS | {"good": np.eye(2)}).items():
        np.save(name, array)
    Path("unknown.csv").write_text("x,k\n1,z\n")
    Path("far.csv").write_text("x,k\n9,a\n1,b\n")
    return lambda command: (main(shlex.split(command)), capsys.readouterr().err)


@pytest.mark.parametrize("command", COMMANDS)
def test_no_message_speaks_of_python(run, command):
    status, said = run(command)
    is_valid = command.startswith("good.npy") and re.search("zero|tiny", command)
    assert status == 0 if is_valid else said.startswith("fastma: ")
    assert not PYTHON.search(said)


@pytest.mark.parametrize(
    ("command", "advice", "followed"),
    [
        (LINE + "--runs 2", "give --runs 3", "--runs 3"),
        (LINE + "--runs 11 --no-replicates", "only 10; lower --runs", "--runs 10"),
        (LINE + "--prior 1 --criterion G", "needs --runs", "--runs 4"),
        (LINE + "--where 'x > 3'", "--subset 'k[T.b]'", "--subset 'k[T.b]'"),
        (LINE + "--where 'x > 3'", "give --criterion G", "--criterion G"),
        (LINE + "--where 'x > 3' --criterion E", "--subset 'k[T.b]'", "--subset 'k[T.b]'"),
        (LINE + "--where 'x > 3' --runs 3", "--subset 'k[T.b]'", "--subset 'k[T.b]'"),
        ("tied.npy", "--subset '2'", "--subset 2"),
        ("tied.npy", "--criterion G", "--criterion G"),
        (LINE + "--tol 1e-300", "raise --tol", "--tol 1e-9"),
        (LINE + "--family gamma --theta -1,0,0", "--family gamma-log", "--family gamma-log"),
        (LOGIT + "--theta 1,1,1 --theta 1,2,3 --criterion G", "D or I", "--criterion I"),
        (
            "--factor x=0:1:99 --formula 'poly(x,5)' --time-limit 0",
            "raise --time",
            "--time-limit 9",
        ),
        ("--mixture a,b,c,d --formula a --steps 9000", "lower --steps", "--steps 9"),
    ],
)
def test_an_option_that_is_advised_works(run, command, advice, followed):
    status, said = run(command)
    assert status != 0
    assert advice in said
    assert not PYTHON.search(said)
    assert run(f"{command} {followed}") == (0, "")


@pytest.mark.parametrize(
    ("options", "formula", "advice", "followed"),
    [
        ("--mixture a,b", "a + b", '"0 +"', "0 + a + b"),
        ("--factor 'a b=1,2'", "a b", "backticks", "`a b`"),
        (GRID, "2*x", "I(2*x)", "I(2*x)"),
        (GRID, "bs(x, df=1)", "raise its df", "bs(x, df=3)"),
        (GRID + "--runs 4 --existing far.csv", "I(x - x.mean())", "center()", "center(x)"),
        (
            GRID + "--runs 4 --existing far.csv",
            "bs(x, df=3)",
            "extrapolation='extend'",
            "bs(x, df=3, extrapolation='extend')",
        ),
    ],
)
def test_a_formula_that_is_advised_works(run, options, formula, advice, followed):
    status, said = run(f"{options} --formula {shlex.quote(formula)}")
    assert status == 2
    assert advice in said
    assert not PYTHON.search(said)
    assert run(f"{options} --formula {shlex.quote(followed)}") == (0, "")


@pytest.mark.parametrize("options", ["--runs 3", "--family logit --theta 0,0,0 --theta 1,0,0"])
def test_a_criterion_that_would_be_refused_is_not_advised(run, options):
    said = run(f"{LINE} --where 'x > 3' {options}")[1]
    assert "no design can estimate" in said
    assert "--criterion G" not in said


def test_the_users_names_are_left_alone(run):
    said = run("--factor time_limit=1,2 --factor KeyError=1,2 --formula tol")[1]
    assert "'tol' is not among the factors ['time_limit', 'KeyError']" in said


def test_a_long_message_keeps_its_remedy(run):
    factors = " ".join(f"--factor {'long' * 20}{j}=1" for j in range(30))
    said = run(f"{factors} --formula z")[1]
    assert "and 18 more" in said
    assert said.endswith("in backticks\n")


OPTIONS = Namespace(table=None, existing=None, runs=None)


@pytest.mark.parametrize("ending", list(ENDINGS))
def test_every_ending_is_reworded(ending):
    status, message = ENDINGS[ending]
    said = reworded(f"{status}: the gap is 0.1, short of tol = 1e-06: {message}", OPTIONS)
    assert "raise --" in said
    assert not PYTHON.search(said)


@pytest.mark.parametrize("error", [MemoryError(), ArithmeticError("dsyev"), Warning(NOT_SPREAD)])
def test_rare_faults_have_a_remedy(error):
    said = of_error(error, OPTIONS)
    assert "; " in said
    assert not PYTHON.search(said)


def test_the_commands_own_messages_do_not_speak_of_python():
    said = []
    for path in (Path(fastma.__file__).parent / "_cli").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Raise):
                parts = (part for part in ast.walk(node) if isinstance(part, ast.Constant))
                said += [part.value for part in parts if isinstance(part.value, str)]
    assert len(said) > 50
    assert list(filter(PYTHON.search, said)) == []
