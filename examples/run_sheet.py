"""A response surface: 20 runs for two settings and a choice of catalyst, in a random order."""

import fastma
from fastma import models

space = models.grid(time=range(10, 31, 5), heat=range(80, 121, 10), catalyst=["old", "new"])
safe = space.where(lambda s: (s.time < 30) | (s.heat < 120))
candidates = models.linear("time * heat + I(time**2) + I(heat**2) + catalyst", safe)
design = fastma.exact_design(candidates, runs=20)

print(design.run_sheet(seed=1).to_string(index=False))
print(f"efficiency at least {design.efficiency_bound:.3f}")
