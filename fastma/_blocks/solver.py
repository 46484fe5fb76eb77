"""The outer loop: solve on a pool in memory, and check that on every block."""

from __future__ import annotations

import time
from math import inf
from typing import Any

import numpy as np

from .._candidates import Table
from .._checks import Array
from .._core.algebra import quadratic_forms
from .._core.bridge import execute
from .._criteria import Goal
from .._evaluate import relative_efficiency
from .._problem import as_problem
from .._refusals import check_accepted, check_started
from .._result import Result, dense_weights, wrap
from .._starts import Sparse
from .._watch import Watcher
from .pool import Pool
from .sources import Source

# The default limit on rounds, each of which makes a pass.
_MAX_ITER = 100
# The heaviest so many of a start's weights are used.
_MOST_CARRIED = 20_000
# A design is spread from an optimum of this gap, over the candidates priced this near its top.
_SPREAD_TOL, _TIE = 1e-10, 1e-6


def _borrowing(certified: dict[str, Any], outcome: dict[str, Any]) -> dict[str, Any]:
    """An outcome on the pool, with the proof of one that covers all the candidates."""
    bound = relative_efficiency(outcome, certified) * outcome["bound"]
    return outcome | {"bound": bound, "certificate": certified["certificate"]}


class Solver:
    def __init__(
        self,
        source: Source,
        criterion: object,
        prior: object,
        start: Sparse | None,
        threads: int,
        spread: bool,
    ) -> None:
        self.started, self.threads, self.spread = time.perf_counter(), threads, spread
        self.design = Sparse.empty() if start is None else start.heaviest(_MOST_CARRIED)
        self.pool = Pool(source, self.design.support, threads)
        self.problem = as_problem(self._table(), criterion, prior)
        self.known = self.problem.priors[0] if self.problem.priors else None
        if self.problem.goal.kind == "I" and (K := self.pool.mean_root()).size:
            self.problem = self.problem._replace(goal=Goal("mean", 1.0, K))
        self.pool.complete_span(self.known)

    def _table(self) -> Table:
        source = self.pool.source
        return Table(self.pool.rows, names=source.names, settings=source.settings)

    def solve_pool(self, tol: float, spread: bool = False) -> dict[str, Any]:
        """The outcome, with its support in the source's numbers and a bound for the pool only."""
        pool, start = self.pool, None
        if len(self.design.support):
            places = pool.places(self.design.support)
            start = dense_weights(len(pool.rows), places, self.design.weights)
        self.problem = self.problem._replace(tables=(self._table(),))
        outcome = execute(
            "auto", self.problem, start, self.threads, tol / 4, -1, inf, spread=spread
        )
        check_accepted(outcome, self.problem)
        check_started(outcome, False)
        outcome["support"] = pool.numbers[outcome["support"]]
        self.design = Sparse(outcome["support"], outcome["support_weights"])
        return outcome

    def certify(self, outcome: dict[str, Any]) -> bool:
        """Extend the bound to all the candidates. Whether any is dearer than the pool's."""
        Z: Array = outcome["certificate"][0]
        prices = np.empty(len(self.pool.rows))
        floor = self._prior_price(Z)
        own = quadratic_forms(self.pool.rows, Z, prices, self.threads)
        self.pool.trim(prices, self.design.support)
        excess = (max(self.pool.top_price(Z, own), own) + floor) / (own + floor)
        outcome["bound"] /= excess
        if self.problem.goal.kind == "G":
            outcome["value"] *= excess
        return excess > 1 + 1e-14

    def last_step(self, certified: dict[str, Any], tol: float) -> dict[str, Any]:
        """Use what the last pass found, so that a run resumed from here has gained by it."""
        if self._needs_own_gradient():
            return certified
        outcome = _borrowing(certified, self.solve_pool(tol))
        return outcome if outcome["bound"] > certified["bound"] else certified

    def spread_out(self, optimal: dict[str, Any], tol: float) -> dict[str, Any]:
        """Bring in every candidate that a tight optimum's dual ties with its support."""
        if not self.pool.add_all_above(*self._tie(optimal)):
            return optimal
        outcome = self.solve_pool(tol, spread=True)
        if self._needs_own_gradient():
            self.certify(outcome)
        else:
            outcome = _borrowing(optimal, outcome)
        return outcome if outcome["bound"] >= 1 - tol else optimal

    def _needs_own_gradient(self) -> bool:
        return self.problem.goal.kind in ("G", "custom")

    def _tie(self, outcome: dict[str, Any]) -> tuple[Array, float]:
        Z: Array = outcome["certificate"][0]
        top = quadratic_forms(self.pool.rows, Z, np.empty(len(self.pool.rows)), self.threads)
        return Z, top - _TIE * (top + self._prior_price(Z))

    def _prior_price(self, Z: Array) -> float:
        return 0.0 if self.known is None else float(np.square(self.known @ Z.T).sum())

    def run(
        self, tol: float, max_iter: int, seconds: float, history: bool, watcher: Watcher | None
    ) -> Result:
        figures: list[float] = []
        status, n = "", self.pool.source.n
        asked, tol = tol, min(tol, _SPREAD_TOL) if self.spread else tol
        while not status:
            outcome, n_iter = self.solve_pool(tol), len(figures) // 2
            more = self.certify(outcome)
            figures += outcome["value"], outcome["bound"]
            if watcher and watcher.see(n_iter, (n, *self.design), *figures[-2:]):
                status = "stopped"
            elif outcome["bound"] >= 1 - tol or not more:
                status = "optimal" if outcome["bound"] >= 1 - tol else "rounding"
            elif n_iter >= (_MAX_ITER if max_iter < 0 else max_iter):
                status = "max_iter"
            elif time.perf_counter() - self.started >= seconds:
                outcome = self.last_step(outcome, tol)
                status = "optimal" if outcome["bound"] >= 1 - tol else "time_limit"
                figures[-2:] = outcome["value"], outcome["bound"]
        if self.spread and status in ("optimal", "rounding"):
            outcome = self.spread_out(outcome, asked)
            figures[-2:] = outcome["value"], outcome["bound"]
        if status != "stopped" and outcome["bound"] >= 1 - asked:
            status = "optimal"
        outcome |= {"status": status, "n_iter": n_iter, "n_passes": self.pool.n_passes}
        outcome["history"] = np.array(figures) if history else None
        return wrap(outcome, self.problem, n, self.spread)
