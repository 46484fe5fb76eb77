"""Regions, building included, and several goals."""

import numpy as np
from scipy import stats

import fastma
from fastma import models

from .designs import REGIONS, decays, oral_dose, rival_curves, usual


class Regions:
    param_names = ("problem",)
    params = (list(REGIONS),)

    def time_solve(self, name: str) -> None:
        fastma.solve(REGIONS[name]())


class HugeGrid:
    def time_solve(self) -> None:
        fastma.solve(usual([list(np.linspace(-1, 1, 5))] * 17, "linear"))


class Building:
    def setup(self) -> None:
        self.guesses = [4.298, 0.05884, 21.8] * np.random.default_rng(0).uniform(0.8, 1.2, (50, 3))
        self.times = models.grid(x0=np.linspace(0, 48, 201))

    def time_50_scenarios(self) -> None:
        oral_dose(self.guesses, self.times)

    def time_likelihood(self) -> None:
        def binomial(y: np.ndarray, x: np.ndarray, t: np.ndarray) -> np.ndarray:
            return stats.binom.logpmf(y, 4, 1 / (1 + np.exp(-t[0] - t[1] * x.x0)))

        models.likelihood(binomial, self.times, [-2, 0.1], outcomes=range(5))


class Goals:
    def setup(self) -> None:
        self.four, self.many = rival_curves(), decays(250)

    def time_compound(self) -> None:
        fastma.solve(fastma.Compound(self.four))

    def time_floors(self) -> None:
        fastma.solve(fastma.Compound(self.four, [1, 0, 0, 0], at_least=[None, 0.8, 0.8, 0.8]))

    def time_maximin(self) -> None:
        fastma.solve(fastma.Maximin(self.four))

    def time_maximin_of_250(self) -> None:
        fastma.solve(fastma.Maximin(self.many))
