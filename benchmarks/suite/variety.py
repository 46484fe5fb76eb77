"""Problems one step aside from dense rows and the usual criteria."""

import fastma

from .problems import edges, gaussian, mixture, rounded_sphere, soft_minimum, strata


class Graph:
    param_names = ("nodes", "criterion")
    params = ([100, 300, 1_000], ["D", "A"])

    def setup(self, nodes: int, letter: str) -> None:
        self.rows = edges(nodes)

    def time_solve(self, nodes: int, letter: str) -> None:
        fastma.solve(self.rows, letter)

    def peakmem_solve(self, nodes: int, letter: str) -> None:
        fastma.solve(self.rows, letter)


class Strata:
    param_names = ("strata",)
    params = ([20, 500],)

    def setup(self, count: int) -> None:
        self.rows, self.totals = gaussian(40_000, 6), strata(40_000, count)

    def time_solve(self, count: int) -> None:
        fastma.solve(self.rows, bounds=(0, 1 / 5_000), constraints=self.totals)


class Hard:
    def setup(self) -> None:
        self.sphere = rounded_sphere(5_000, 30)
        self.blends, self.few = mixture(10, 7), gaussian(201, 5)

    def time_near_ties(self) -> None:
        fastma.enclosing_ellipsoid(self.sphere)

    def time_e_on_a_mixture(self) -> None:
        fastma.solve(self.blends, "E")

    def time_sharp_custom_criterion(self) -> None:
        fastma.solve(self.few, soft_minimum(3e3))
