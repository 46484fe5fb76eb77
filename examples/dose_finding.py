"""Doses that find a target dose well, whichever of three curves is true. It saves a plot."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastma
from fastma import models

GAIN = 0.2  # the target dose gives so much more than a placebo
doses = models.region(dose=(0, 150))


def goal(shape: Any, target: Any, theta: dict[str, float]) -> tuple[Any, fastma.COptimal]:
    curve = models.nonlinear(
        lambda x, t: t["e0"] + t["top"] * shape(x.dose, t), doses, {"e0": 0, **theta}
    )
    return curve, fastma.COptimal(target)


goals = {
    "linear": goal(lambda x, t: x, lambda t: GAIN / t["top"], {"top": 0.4 / 150}),
    "Emax": goal(
        lambda x, t: x / (x + t["ed50"]),
        lambda t: GAIN * t["ed50"] / (t["top"] - GAIN),
        {"top": 0.467, "ed50": 25},
    ),
    "exponential": goal(
        lambda x, t: np.expm1(x / t["scale"]),
        lambda t: t["scale"] * np.log1p(GAIN / t["top"]),
        {"top": 0.083, "scale": 85},
    ),
}
worst_case = fastma.Maximin(goals.values())
print(best := fastma.solve(worst_case))

designs = {
    "six usual doses": {"dose": [0, 10, 25, 50, 100, 150]},
    "compound": fastma.solve(fastma.Compound(goals.values())).to_frame(),
    "maximin": best.to_frame(),
}
ax = (figure := Figure((6, 3.4), layout="constrained")).subplots()
for k, (name, design) in enumerate(designs.items()):
    efficiencies = fastma.evaluate(worst_case, design).efficiencies
    ax.bar_label(ax.bar(np.arange(3) + 0.28 * (k - 1), efficiencies, 0.26, label=name), fmt="%.2f")
ax.set_xticks(range(3), goals)
ax.set(xlabel="the true curve", ylabel="efficiency for the target dose", ylim=(0, 1))
ax.legend(ncols=3, frameon=False)
figure.savefig("dose_finding.png")
print("saved dose_finding.png")
