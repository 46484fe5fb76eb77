"""A linear bandit: explore with a G-optimal design, and drop the arms that are clearly worse."""

import numpy as np

import fastma

rng = np.random.default_rng(0)
arms, truth = rng.standard_normal((100, 5)), rng.standard_normal(5)
active, accuracy = np.arange(len(arms)), 1.0

while len(active) > 1:
    accuracy /= 2
    design = fastma.solve(arms[active], "G")  # the arms need not span the space
    pulls = np.ceil(2 * -design.value * np.log(1e4) / accuracy**2 * design.support_weights)
    pulled = arms[active[design.support]]
    means = pulled @ truth + rng.standard_normal(len(pulls)) / np.sqrt(pulls)
    estimate = np.linalg.lstsq(
        pulled * np.sqrt(pulls)[:, None], means * np.sqrt(pulls), rcond=None
    )[0]
    rewards = arms[active] @ estimate
    print(f"{len(active):3d} arms, {pulls.sum():6.0f} pulls, largest variance {-design.value:.3f}")
    active = active[rewards >= rewards.max() - 2 * accuracy]

print(f"chose arm {active[0]}, and the best is arm {np.argmax(arms @ truth)}")
