"""When to draw blood, for the model of Atkinson, Chaloner, Herzberg and Juritz (1993)."""

import numpy as np
import pandas as pd

import fastma
from fastma import models


def concentration(x: pd.DataFrame, theta: dict[str, float]) -> pd.Series:
    decay = np.exp(-theta["elimination"] * x.hours) - np.exp(-theta["absorption"] * x.hours)
    return theta["scale"] * decay


guess = {"absorption": 4.298, "elimination": 0.05884, "scale": 21.80}
candidates = models.nonlinear(concentration, models.grid(hours=np.arange(4801) / 100), guess)

print("For all three parameters:", fastma.solve(candidates, tol=1e-9), sep="\n")
elimination = fastma.DOptimal(subset=["elimination"])
print("\nFor the elimination rate alone:", fastma.solve(candidates, elimination), sep="\n")
