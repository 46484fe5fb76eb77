"""Sets a linear model up for the core's coordinate exchange, which needs no list of candidates."""

from __future__ import annotations

from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._input.criteria import Goal
from .._input.problem import Problem
from .._input.table import Table
from .._regions.cells import grid_of
from .._regions.domain import Domain, Limit
from .._regions.expansion import Tabulated, tabulate
from .hadamard import hadamard
from .task import Task

# A numeric factor with more levels than the second gets only the first, spread over its range.
_LEVELS, _MOST_LEVELS = 9, 12
_MOST_ENTRIES, _STARTS = 1_000_000, 5_000


class Coordinates(NamedTuple):
    points: Array  # of the runs
    is_final: bool  # the search was for this very criterion, on all the levels


class _Tabulation(NamedTuple):
    nodes: list[Array]  # the levels of each axis that the search may use
    tables: list[Tabulated]  # the model's columns, orthogonalised
    change: Array  # those are the model's own times this
    limits: list[Tabulated]


def by_coordinates(task: Task, share: float, target: float) -> Coordinates | None:
    """None where it does not apply. For other criteria than D and traces, it gives a start."""
    problem = task.problem(task.judged.problem.tables)
    first, goal = problem.tables[0], problem.goal
    if len(problem.tables) > 1 or (terms := getattr(first.model, "linear_terms", None)) is None:
        return None
    domain, hard = first.settings._domain, {first.settings._domain.axes[str(x)] for x in task.hard}
    if not _moves_freely(domain, hard) or (model := _tabulation(domain, terms, first.d)) is None:
        return None
    if (plan := _start(task, domain, model.nodes)) is None:
        return None
    is_own = problem.means is None and (goal.name == "A" or (goal.name == "D" and goal.K is None))
    order = np.argsort([axis not in hard for axis in range(len(model.nodes))], kind="stable")
    sizes, places = (len(model.nodes[axis]) for axis in order), np.argsort(order)
    exact = task.exact(np.ascontiguousarray(plan[:, order]), sizes, share, target)
    shift = 0 if goal.p else 2 * np.linalg.slogdet(model.change)[1] / first.d
    effects = [
        (places[table.axes], np.array(table.columns, np.intp), table.values.ravel())
        for table in model.tables + model.limits
    ]
    exact = exact._replace(
        hard=len(hard), effects=effects, target=exact.target + shift if is_own else np.inf,
        n_limits=len({table.columns[0] for table in model.limits}),
    )  # fmt: skip
    if task.search(_in_new_columns(problem, model.change), exact, share) is None:
        return None
    levels = tuple(map(len, model.nodes[domain.k :]))
    is_final = is_own and levels == tuple(domain.sizes)
    return Coordinates(_points(model.nodes, exact.plan[:, places]), is_final)


def _moves_freely(domain: Domain, hard: set[int]) -> bool:
    """Whether there are several axes that change one at a time, and some of them easily."""
    shares_an_axis = sum(axis in hard for axis in domain.axes.values()) > len(hard)
    is_tied = shares_an_axis or any(limit.equal for limit in domain.limits)
    return not is_tied and domain.k + len(domain.sizes) > max(len(hard), 1)


def _tabulation(domain: Domain, terms: Any, d: int) -> _Tabulation | None:
    """None if the tables would be too large, or not finite."""
    nodes = [_nodes(domain, terms, axis) for axis in range(domain.k + len(domain.sizes))]
    tables, limits = tabulate(domain, terms, nodes), _limit_tables(domain, nodes, d)
    if tables is None or limits is None or not all(np.isfinite(t.values).all() for t in tables):
        return None
    return _Tabulation(nodes, *_orthogonalised(tables, d), limits)


def _in_new_columns(problem: Problem, change: Array) -> Problem:
    """For D or a trace. Its candidates only tell the core that the columns need no whitening."""
    d, goal = len(change), problem.goal
    K = change.T @ (np.eye(d) if goal.K is None else goal.K)
    priors = problem.priors and [F if F is None else F @ change for F in problem.priors]
    goal = Goal("A", 1.0, K) if goal.p else Goal("D", 0.0)
    return Problem((Table(np.eye(d) * d**0.5),), goal, priors)


def is_curved(domain: Domain, terms: Any) -> bool:
    """Whether the model bends along some numeric factor."""
    numeric = [x for t in domain.tables for x in t if len(t) > 2 and t[x].dtype.kind in "iuf"]
    return any(terms.degree({str(name)}) > 1 for name in (*domain.intervals, *numeric))


def _points(nodes: list[Array], plan: Indices) -> Array:
    return np.column_stack([x[levels] for x, levels in zip(nodes, plan.T, strict=True)])


def _nodes(domain: Domain, terms: Any, axis: int) -> Array:
    """A polynomial needs little more than the extremes of Chebyshev's."""
    degree = terms.degree({name for name, own in domain.axes.items() if own == axis})
    count = (
        _LEVELS if degree > _LEVELS or axis in domain.tied or domain.conditions else int(degree) + 1
    )
    spread = (
        np.sin(np.linspace(0, np.pi / 2, count)).round(15) ** 2
        if count != _LEVELS
        else np.linspace(0, 1, count)
    )
    if axis < domain.k:
        return np.asarray(spread.round(12))
    table = domain.tables[axis - domain.k]
    if len(table) <= _MOST_LEVELS or table.shape[1] > 1 or table.dtypes.iloc[0].kind not in "iuf":
        return np.arange(len(table), dtype=float)
    x = table.iloc[:, 0].to_numpy(float)
    return np.unique([np.abs(x - x.min() - np.ptp(x) * u).argmin() for u in spread]).astype(float)


def _limit_tables(domain: Domain, nodes: list[Array], d: int) -> list[Tabulated] | None:
    """A column for each condition, which is positive where it is broken."""
    linear = [*domain.limits, *(x for c in domain.conditions for x in c.linear)]
    linear += [
        Limit({name: -a for name, a in x.coefficients.items()}, -x.most) for x in linear if x.equal
    ]
    tables = []
    for column, limit in enumerate(linear, d):
        parts = [
            (
                domain.axes[name],
                a * _settings(domain, nodes, [domain.axes[name]])[name].to_numpy(float),
            )
            for name, a in limit.coefficients.items()
        ]
        rounding = (
            1e-13 * sum(np.abs(part).max() for _, part in parts) * (1 if limit.strict else -1)
        )
        tables += [Tabulated([axis], [column], part) for axis, part in parts]
        tables.append(Tabulated([], [column], np.array([rounding - limit.most])))
    for column, condition in enumerate(
        (c for c in domain.conditions if not c.linear), d + len(linear)
    ):
        axes = sorted({domain.axes[x] for x in condition.names or domain.axes if x in domain.axes})
        if prod(len(nodes[axis]) for axis in axes) * len(nodes) > 10 * _MOST_ENTRIES:
            return None
        with np.errstate(all="ignore"):
            tables.append(
                Tabulated(axes, [column], 1.0 - condition.allows(_settings(domain, nodes, axes)))
            )
    return tables


def _settings(domain: Domain, nodes: list[Array], axes: list[int]) -> Any:
    """At every combination of these axes' nodes."""
    return domain.unlimited().frame(
        grid_of([x if axis in axes else x[:1] for axis, x in enumerate(nodes)])
    )


def _orthogonalised(tables: list[Tabulated], d: int) -> tuple[list[Tabulated], Array]:
    """Each against those whose axes it has, so that units cost no digits and changes stay sparse.

    The new rows are the old times the matrix that it returns.
    """
    done: list[Tabulated] = []
    change = np.eye(d)
    for axes, columns, values in sorted(tables, key=lambda table: len(table.axes)):
        own = values.reshape(-1, len(columns))
        for other in (other for other in done if set(other.axes) <= set(axes)):
            shape = [
                size if axis in other.axes else 1
                for axis, size in zip(axes, values.shape, strict=False)
            ]
            basis = np.broadcast_to(
                other.values.reshape(*shape, -1), (*values.shape[:-1], len(other.columns))
            ).reshape(len(own), -1)
            parts = np.linalg.lstsq(basis, own, rcond=None)[0]
            own = own - basis @ parts
            change[:, columns] -= change[:, other.columns] @ parts
        sizes = np.sqrt(np.square(own).mean(axis=0)).clip(1e-150)
        change[:, columns] /= sizes
        done.append(Tabulated(axes, columns, (own / sizes).reshape(values.shape)))
    return done, change


def _start(task: Task, domain: Domain, nodes: list[Array]) -> Indices | None:
    """A plan that meets the conditions."""
    rng, runs, sizes = np.random.default_rng(task.seed), task.size, list(map(len, nodes))
    plan = rng.integers(
        sizes, size=(runs + _STARTS * bool(domain.limits or domain.conditions), len(sizes))
    )
    if len(plan) > runs:  # some with most factors at one end, for conditions that count them
        plan[runs:] = np.where(
            rng.random(plan[runs:].shape) < rng.random((_STARTS, 1)) ** 0.5,
            rng.integers(2, size=(_STARTS, 1)) * (np.array(sizes) - 1),
            plan[runs:],
        )
        points = _points(nodes, plan)
        if not len(plan := plan[domain.within_limits(points) & domain.allows(points)]):
            return None
        plan = np.resize(plan, (runs, len(sizes)))
    elif max(sizes) == 2 and (H := hadamard((runs + 2) // 4 * 4 or 1)) is not None:
        pairs = np.flatnonzero(np.array(sizes) == 2)[: len(H) - 1]
        powers = np.argsort([j & (j - 1) > 0 for j in range(1, len(H))], kind="stable") + 1
        plan[: len(H), pairs] = H[:runs, powers[: len(pairs)]] > 0
    return plan[task.blocks.labels] if task.hard and task.blocks else plan
