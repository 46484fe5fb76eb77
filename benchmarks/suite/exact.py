"""Exact designs at the default effort, and their proofs."""

import fastma

from .designs import EXACT, exact, integer_problem, usual
from .problems import quadratic


class Surfaces:
    param_names = ("factors", "criterion")
    params = ([2, 4, 6], ["D", "I"])

    def setup(self, factors: int, criterion: str) -> None:
        self.rows = quadratic(3, factors)
        self.runs = self.rows.shape[1] + 5

    def time_search(self, factors: int, criterion: str) -> None:
        fastma.exact_design(self.rows, self.runs, criterion)

    def track_gap(self, factors: int, criterion: str) -> float:
        return 1 - fastma.exact_design(self.rows, self.runs, criterion).efficiency_bound

    track_gap.unit = "1 - bound"


class Factors:
    param_names = ("problem",)
    params = (list(EXACT),)

    def time_search(self, name: str) -> None:
        exact(name)

    def track_value(self, name: str) -> float:
        return -exact(name).value

    track_value.unit = "-ln det"


class Cube:
    param_names = ("criterion",)
    params = (["D", "G"],)

    def setup(self, criterion: str) -> None:
        self.model = usual([(-1, 1)] * 3, "quadratic")
        self.design = fastma.exact_design(self.model, 12, time_limit=0.2)

    def time_search(self, criterion: str) -> None:
        fastma.exact_design(self.model, 12, criterion)

    def time_assess(self, criterion: str) -> None:
        fastma.assess(self.model, self.design)


class Proofs:
    param_names = ("candidates", "criterion")
    params = ([50, 80, 100], ["D", "A"])

    def time_prove(self, m: int, criterion: str) -> None:
        rows, runs, caps = integer_problem(m, 1)
        fastma.exact_design(rows, runs, criterion, bounds=(0, caps), prove=True)
