"""Screen 16 factors in 10 runs. A weak prior on each effect makes up for the missing runs."""

import numpy as np

import fastma
from fastma import models

space = models.grid({name: [-1, 1] for name in "ABCDEFGHJKLMNOPQ"})
model = models.linear(models.formula(space, "linear"), space)
prior = np.diag([0] + [1 / 5] * 16)  # each effect has five times the variance of a run
sheet = fastma.exact_design(model, 10, prior=prior).run_sheet(seed=1)

print(sheet.to_string(index=False))
correlations = sheet.drop(columns="run").corr() - np.eye(16)
print(f"the largest correlation between two factors is {correlations.abs().max(axis=None):.2f}")
