"""Doses for 60 patients under a logistic model whose coefficients are only roughly known."""

import numpy as np

import fastma
from fastma import models

doses = models.grid(dose=np.arange(0, 101, 5))
guesses = [[-3, 0.06], [-4, 0.08], [-3, 0.1]]
scenarios = models.glm("dose", doses, "logit", guesses, probabilities=[0.5, 0.25, 0.25])
design = fastma.exact_design(scenarios, runs=60)

print(design.to_frame().to_string(index=False))
print(f"efficiency at least {design.efficiency_bound:.3f}")
