"""Where to measure, among a million settings of three factors, to fit a quadratic surface."""

from itertools import combinations_with_replacement

import numpy as np

import fastma

levels = np.linspace(-1, 1, 101)
x = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
products = [x[:, i] * x[:, j] for i, j in combinations_with_replacement(range(3), 2)]
rows = np.column_stack([np.ones(len(x)), x, *products])
result = fastma.solve(rows, "D", spread=True)  # many designs are optimal: take the most even

print(repr(result))
for setting, weight in zip(x[result.support], result.support_weights, strict=True):
    print(" ".join(f"{level:5.2f}" for level in setting), f"  weight {weight:.4f}")
