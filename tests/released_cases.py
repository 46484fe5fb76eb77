"""What users can store or build on, and how to record it from a release.

python tests/released_cases.py tests/released/VERSION records the installed version. Pickles name
the functions here, so those must keep their names.
"""

import inspect
import json
import pickle
import shlex
import shutil
import sys
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import pandas as pd

import fastma
from fastma import models
from fastma._cli.main import main

X = np.linspace(-1, 1, 9)
ROWS = np.vander(X, 3)
FORMULA = "x + I(x**2) + kind"
TABLE = "well,x,kind\n" + "".join(
    f"W{k},{x},{kind}\n" for k, (x, kind) in enumerate(zip(X, ["-old", "new"] * 5, strict=False))
)
GRID = "--factor x=-1:1:5 --factor kind=-old,new"
COMMANDS = {
    "weights.csv": "--factor x=-1:1:5 --formula 'x + I(x**2)' --criterion A",
    "weights.json": "--factor x=-1:1:5 --formula 'x + I(x**2)' --criterion A",
    "runs.csv": f"{GRID} --formula '(x + I(x**2)) * kind' --runs 12",
    "runs.json": f"{GRID} --formula '(x + I(x**2)) * kind' --runs 12",
    "sheet.csv": f"{GRID} --formula '(x + I(x**2)) * kind' --runs 6 --shuffle --seed 3",
    "sheet.json": f"{GRID} --formula '(x + I(x**2)) * kind' --runs 6 --shuffle --seed 3",
    "table.csv": "settings.csv --formula 'x * kind' --runs 4",
}


def log_det(C):
    return np.linalg.slogdet(C)[1]


def inverse(C):
    return np.linalg.inv(C)


def identity(C):
    return np.eye(len(C))


def trace(C):
    return np.trace(C)


def load(start, stop):
    return ROWS[start:stop]


def decay(x, theta):
    return theta["size"] * np.exp(-theta["rate"] * x.x)


def positive(settings):
    return settings.x >= 0


def objects():
    """By the way in which each is used."""
    space = models.grid(x=X, kind=["old", "new"])
    huge = models.grid(x=np.linspace(-1, 1, 201), y=np.arange(201), z=np.arange(201))
    linear, frame = models.linear(FORMULA, space), pd.DataFrame(ROWS, columns=list("abc"))
    guesses = models.glm("x", space, "logit", [[0, 1], [1, 2]], probabilities=[1, 3])
    candidates = {
        "rows": fastma.Candidates.from_rows(ROWS),
        "frame": fastma.Candidates.from_rows(frame),
        "factors": fastma.Candidates.from_factors([ROWS[:2], ROWS[3:4], ROWS[5:]]),
        "matrices": fastma.Candidates.from_matrices(ROWS[:, :, None] * ROWS[:, None]),
        "blocks": fastma.Candidates.from_blocks(load, len(ROWS)),
        "scenarios": fastma.Scenarios([ROWS, ROWS**3, 2 * ROWS], [1, 2, 0]),
        "linear": linear,
        "glm": guesses,
        "nonlinear": models.nonlinear(decay, space, {"size": 1, "rate": 2}),
        "linear_in_blocks": models.linear("x + center(y)", huge.where(positive)),
        "glm_in_blocks": models.glm("x", huge, "logit", [0, 1]),
    }
    criteria = {
        "D": fastma.DOptimal(),
        "A": fastma.AOptimal(np.eye(3)[:, :2]),
        "E": fastma.EOptimal(subset=["a", "b"]),
        "p": fastma.PMean(2.5),
        "c": fastma.COptimal(pd.Series({"c": 1, "b": 2, "a": 4})),
        "I": fastma.IOptimal(),
        "moments": fastma.IOptimal(np.diag([1.0, 2, 3])),
        "custom": fastma.Custom(log_det, inverse),
        "psi": fastma.Custom.from_psi(trace, identity),
    }
    spaces = {
        "grid": space,
        "mixture": models.mixture(["a", "b", "c"], 3),
        "filtered": space.where(positive),
        "huge": huge.where(positive),
    }
    answers = {
        "result": fastma.solve(ROWS, fastma.DOptimal(subset=[0]), history=True),
        "mean": fastma.solve(ROWS, method="multiplicative", tol=1e-2, average=True),
        "settings": fastma.solve(linear),
        "scenarios": fastma.solve(guesses),
        "evaluation": fastma.evaluate(ROWS, np.ones(9)),
        "exact": fastma.exact_design(linear, 6),
        "exact_rows": fastma.exact_design(ROWS, 4),
        "ellipsoid": fastma.enclosing_ellipsoid(ROWS[:, :2]),
        "infeasible": fastma.InfeasibleError("no design"),
        "not_estimable": fastma.NotEstimableError("no estimate"),
        "warning": fastma.ConvergenceWarning("short"),
    }
    return {"candidates": candidates, "criteria": criteria, "spaces": spaces, "answers": answers}


def plain(value):
    """As numbers, text and lists."""
    if isinstance(value, pd.DataFrame):
        return [list(value.columns), value.index.tolist(), value.astype(object).values.tolist()]
    if isinstance(value, fastma.Result):
        return attributes(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def attributes(answer, names=None):
    """The public figures of an answer, and its tables."""
    if isinstance(answer, Exception):
        return {"args": list(answer.args)}
    found = {name: getattr(answer, name) for name in names or dir(answer) if name[0] != "_"}
    calls = {"to_frame": (), "run_sheet": (1,), "contains": ([[0, 0], [0.5, 0], [5, 5]],)}
    return {name: plain(x(*calls[name]) if callable(x) else x) for name, x in found.items()}


def facts(group, stored):
    """What an object says when it is used."""
    if group == "candidates":
        result = fastma.solve(stored, tol=1e-9)
        return [result.value, list(result.to_frame().columns)]
    if group == "criteria":
        return fastma.solve(pd.DataFrame(ROWS, columns=list("abc")), stored, tol=1e-9).value
    if group == "spaces":
        return [len(stored), plain(stored.take([0, 1, len(stored) - 1]))]
    return attributes(stored)


def signatures():
    """The parameters of each public callable, and None for each other public name."""
    from fastma import plot

    found = {}
    for module in (fastma, models, plot):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = parameters(thing)
            own = isinstance(thing, type) and not issubclass(thing, BaseException)
            for member in dir(thing) if own else ():
                if member[0] != "_":
                    found[f"{path}.{member}"] = parameters(getattr(thing, member))
    return found


def parameters(thing):
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, BaseException)):
        return None
    listed = inspect.signature(thing).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in listed if p.name[0] != "_"]


def record(folder):
    folder.mkdir(parents=True)
    known = {}
    for group, members in objects().items():
        for name, member in members.items():
            (folder / f"{group}-{name}.pickle").write_bytes(pickle.dumps(member, protocol=5))
            known[f"{group}-{name}"] = facts(group, member)
    (folder / "facts.json").write_text(json.dumps(known) + "\n")
    (folder / "signatures.json").write_text(json.dumps(signatures()) + "\n")
    shutil.copytree(fastma.get_include(), folder / "include")
    with chdir(folder):
        Path("settings.csv").write_text(TABLE)
        for name, command in COMMANDS.items():
            assert main([*shlex.split(command), "--output", name]) == 0
        with Path("help.txt").open("w") as file, redirect_stdout(file), suppress(SystemExit):
            main(["--help"])


if __name__ == "__main__":
    from released_cases import record as by_its_name  # so that no pickle names __main__

    by_its_name(Path(sys.argv[1]))
