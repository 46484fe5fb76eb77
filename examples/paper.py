"""The two examples of Zhao's paper on the multiplicative algorithm, and its open question."""

import warnings

import numpy as np

import fastma


def show(label: str, result: fastma.Result) -> None:
    print(
        f"  {label:24} {result.status:9} updates {result.n_iter:3d}  value {result.value:8.4f}  "
        f"efficiency >= {result.efficiency_bound:.4f}  weights {result.weights.round(4)}"
    )


def multiplicative(*arguments: object, **options: object) -> fastma.Result:
    return fastma.solve(*arguments, method="multiplicative", **options)


warnings.simplefilter("ignore", fastma.ConvergenceWarning)  # the statuses are printed

print("Example 1: A-optimality on two axes. An update multiplies ln(w1 / w2) by 1 - 2 power.")
for power in (1, 0.5, 0.25, 0.75):
    show(f"power {power}", multiplicative(np.eye(2), "A", power=power, w0=[0.2, 0.8]))

print("Example 2: c = (1, 1, 0) on three axes. The first update makes M singular.")
c, start = np.array([1.0, 1, 0]), [0.2, 0.3, 0.5]
definite_only = fastma.Custom(
    value=lambda M: -c @ np.linalg.solve(M, c),
    gradient=lambda M: np.outer(np.linalg.solve(M, c), np.linalg.solve(M, c)),
)
show("on the feasibility cone", multiplicative(np.eye(3), fastma.COptimal(c), w0=start))
show("on definite M only", multiplicative(np.eye(3), definite_only, w0=start))

print("Dropping a coordinate whose gradient vanishes can lose the optimum.")
rows, criterion = [[1, 1], [2, 0], [0, 4]], fastma.COptimal([5, 1])
uniform = fastma.evaluate(rows, [1, 1, 1], criterion)
print(f"  sensitivities at uniform weights: {uniform.sensitivity.round(4)}")
show("third row dropped", multiplicative(rows, criterion, w0=[1, 1, 0]))
show("default solver", fastma.solve(rows, criterion))
