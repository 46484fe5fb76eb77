"""Exact designs at the default effort."""

import fastma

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
