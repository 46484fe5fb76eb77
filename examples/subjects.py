"""Assign each of 20 subjects to one of two treatments, so that age and weight cannot mislead."""

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint

import fastma
from fastma import models

rng = np.random.default_rng(0)
subjects = pd.DataFrame(
    {"subject": range(20), "age": rng.integers(20, 70, 20), "kg": rng.integers(50, 110, 20)}
)
choices = subjects.merge(pd.Series(["control", "drug"], name="arm"), how="cross")

once_each = LinearConstraint(pd.get_dummies(choices.subject, dtype=float).T, 1, 1)
model = models.linear("arm + age + kg", choices)
design = fastma.exact_design(model, 20, fastma.DOptimal(subset=["arm"]), constraints=once_each)

print(
    design.run_sheet().groupby("arm").agg(n=("run", "size"), age=("age", "mean"), kg=("kg", "mean"))
)
print(f"efficiency at least {design.efficiency_bound:.4f}")
