"""From a space and the options to a model's candidates."""

from __future__ import annotations

import ast
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from .. import models
from .._input.candidates import Candidates
from .._input.goals import Compound, Maximin
from .._input.scenarios import Scenarios
from ..models._formulas.grammar import parse
from ..models._space.conditions import ConditionError, columns_of, parsed
from .conditions import names_in

_NAMES = "abs sqrt exp expm1 log log1p log10 sin cos tan tanh arctan minimum maximum where pi"
_FUNCTIONS = {name: getattr(np, name) for name in _NAMES.split()}
_EXAMPLE = 'as in --mean "top*dose/(dose + ed50)" --theta top=1,ed50=25'


def factors_in_means(options: Namespace) -> str:
    """As a formula, by which a table's columns are chosen."""
    if not all(isinstance(guess, dict) for guess in options.theta):
        raise ValueError(f"with --mean, --theta must name the parameters, {_EXAMPLE}")
    named = names_in(options.mean)
    for name in (name for guess in options.theta for name in guess if name not in named):
        raise ValueError(
            f"--theta names {name!r}, which no --mean has; correct it, or leave it out"
        )
    if not (factors := sorted(named - set(options.theta[0]) - {"np", "pi"})):
        raise ValueError(f"--mean has only parameters; write it with a factor, {_EXAMPLE}")
    return " + ".join(f"`{name}`" for name in factors)


def _mean_at(text: str, settings: Any, theta: dict[str, Any]) -> Any:
    columns = columns_of(settings)
    for name in columns.keys() & theta.keys():
        raise ValueError(
            f"{name!r} is both a factor and a parameter; rename it in --mean and --theta"
        )
    try:
        tree = parsed(text, columns)
        if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
            raise ConditionError("write a power as **, and not as ^")
        names = {**_FUNCTIONS, "np": np, **columns, **theta, "_columns": columns}
        return eval(compile(ast.Expression(tree), "mean", "eval"), {}, names) + np.zeros(
            len(settings)
        )
    except NameError as error:
        cause = (
            f"{error.name!r} is not among the factors {list(columns)}, the parameters "
            f"{list(theta)} or the functions; correct it, or add it to --theta"
        )
    except Exception as error:  # whatever the user's expression raises
        cause = (
            str(error)
            if isinstance(error, ConditionError)
            else f"it cannot be computed; write arithmetic on numbers, {_EXAMPLE}"
        )
    raise ValueError(f"--mean {text!r}: {cause}")


def _guesses(given: list[Any]) -> Any:
    if len(given) > 1 and any(
        isinstance(x, list) for guess in given if isinstance(guess, dict) for x in guess.values()
    ):
        raise ValueError("give either one --theta with LOW:HIGH:COUNT, or several with numbers")
    return given if len(given) > 1 else given[0]


def modelled(space: Any, options: Namespace, identifier: str | None, like: Any = None) -> Any:
    """A column of identifiers that had no name stays among the settings, but out of the model."""
    if options.mean:
        return _as_goals([_nonlinear(space, text, options.theta) for text in options.mean], options)
    if options.model and like is None:
        own = (
            space.drop(columns=identifier) if identifier in getattr(space, "columns", ()) else space
        )
        options.formula = models.formula(own, options.model)
    if identifier and (grammar := parse(formula := options.formula)).has_dot:
        left = " + ".join(f"`{name}`" for name in (identifier, *grammar.responses))
        formula = f"{left} ~ {grammar.right}"
    else:
        formula = options.formula
    if not options.family:
        return models.linear(formula, space, like=like)
    return _as_goals(
        [models.glm(formula, space, options.family, _guesses(options.theta), like=like)], options
    )


def _nonlinear(space: Any, text: str, theta: list[dict[str, Any]]) -> Any:
    named = names_in([text])
    own = [{name: x for name, x in guess.items() if name in named} for guess in theta]
    if not own[0]:
        raise ValueError(f"--mean {text!r} has no parameter; name one in it and in --theta")
    return models.nonlinear(partial(_mean_at, text), space, _guesses(own))


def _as_goals(sets: list[Any], options: Namespace) -> Any:
    if not options.maximin:
        return sets[0] if len(sets) == 1 else Compound(sets)
    goals = [
        Candidates(table)
        for x in sets
        for table in (x._tables if isinstance(x, Scenarios) else [x._table])
    ]
    if len(goals) < 2:
        raise ValueError("--maximin needs several guesses or models; repeat --theta or --mean")
    return Maximin(goals)
