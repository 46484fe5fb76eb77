"""Priors, caps, linear constraints, scenarios and ellipsoids."""

import fastma

from .problems import budgets, earlier_runs, guesses, shaped


class Prior:
    param_names = ("shape",)
    params = (["1e2x5", "1e4x10", "1e6x20"],)

    def setup(self, shape: str) -> None:
        self.rows = shaped(shape)
        self.prior = earlier_runs(self.rows.shape[1])

    def time_solve(self, shape: str) -> None:
        fastma.solve(self.rows, prior=self.prior)


class Caps:
    """Each weight is at most 1 / k."""

    param_names = ("shape", "k", "constraints")
    params = (["1e5x10", "1e6x10"], [100, 1_000, 10_000], [False, True])

    def setup(self, shape: str, k: int, constrained: bool) -> None:
        self.rows = shaped(shape)
        constraints = budgets(len(self.rows)) if constrained else ()
        self.setting = {"bounds": (0, 1 / k), "constraints": constraints}

    def time_solve(self, shape: str, k: int, constrained: bool) -> None:
        fastma.solve(self.rows, **self.setting)

    def track_passes(self, shape: str, k: int, constrained: bool) -> int:
        return fastma.solve(self.rows, **self.setting).n_passes

    track_passes.unit = "passes"


class Scenarios:
    param_names = ("kind", "count")
    params = (["logistic", "unrelated"], [2, 20, 200])

    def setup(self, kind: str, count: int) -> None:
        self.scenarios = fastma.Scenarios(guesses(kind, 10_000, 5, count))

    def time_solve(self, kind: str, count: int) -> None:
        fastma.solve(self.scenarios)


class Ellipsoid:
    param_names = ("shape",)
    params = (["1e2x2", "1e4x10", "1e6x3"],)

    def setup(self, shape: str) -> None:
        self.points = shaped(shape)

    def time_enclose(self, shape: str) -> None:
        fastma.enclosing_ellipsoid(self.points)
