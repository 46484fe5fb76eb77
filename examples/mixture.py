"""Twelve blends of three components, for predictions from Scheffe's quadratic model."""

import fastma
from fastma import models

blends = models.mixture(["oil", "water", "soap"], steps=20).where(lambda s: s.soap <= 0.4)
candidates = models.linear("0 + (oil + water + soap)**2", blends)
design = fastma.exact_design(candidates, runs=12, criterion="I")

print(design.to_frame().to_string(index=False))
print(f"efficiency at least {design.efficiency_bound:.3f}")
