"""The default solver, from the caller's array to a certified optimum."""

import fastma

from .problems import CRITERIA, FORMS, SETS, criterion, in_form, shaped

SHAPES = (
    *(f"1e{k}x{d}" for k in range(2, 8) for d in (2, 10, 20)),
    *("1e5x50", "2e4x100", "1e4x300"),
)
# E takes many seconds beyond so many columns.
WIDEST_FOR_E = 50


class Sizes:
    param_names = ("shape", "threads")
    params = (list(SHAPES), [1, 2])

    def setup(self, shape: str, threads: int) -> None:
        self.rows = shaped(shape)

    def time_solve(self, shape: str, threads: int) -> None:
        fastma.solve(self.rows, n_threads=threads)


class Criteria:
    param_names = ("set", "criterion")
    params = (list(SETS), CRITERIA)

    def setup(self, name: str, letter: str) -> None:
        self.rows = SETS[name]()
        self.criterion = criterion(letter, self.rows.shape[1])
        if letter == "E" and self.rows.shape[1] > WIDEST_FOR_E:
            raise NotImplementedError

    def time_solve(self, name: str, letter: str) -> None:
        fastma.solve(self.rows, self.criterion)

    def track_passes(self, name: str, letter: str) -> int:
        return fastma.solve(self.rows, self.criterion).n_passes

    def track_newton_steps(self, name: str, letter: str) -> int:
        return fastma.solve(self.rows, self.criterion)._n_newton_steps

    track_passes.unit = "passes"
    track_newton_steps.unit = "steps"


class Spread:
    param_names = ("set", "criterion")
    params = (["quadratic-101^3", "quadratic-11^5", "mixture-40x5"], ["D", "A"])

    def setup(self, name: str, letter: str) -> None:
        self.rows = SETS[name]()

    def time_solve(self, name: str, letter: str) -> None:
        fastma.solve(self.rows, letter, spread=True)


class Efficiency:
    param_names = ("shape",)
    params = (["1e2x5", "1e5x10"],)

    def setup(self, shape: str) -> None:
        self.rows = shaped(shape)
        self.weights = self.rows[:, 0] ** 2

    def time_evaluate(self, shape: str) -> None:
        _ = fastma.evaluate(self.rows, self.weights).efficiency


class Forms:
    param_names = ("form",)
    params = (FORMS,)

    def setup(self, form: str) -> None:
        self.candidates = in_form(shaped("2e5x10"), form)

    def time_solve(self, form: str) -> None:
        fastma.solve(self.candidates)
