"""The mathematics in plain NumPy. It shares no code with the package."""

import numpy as np
from scipy.linalg.lapack import dgejsv
from scipy.optimize import linprog

# Mixing in this much of the uniform design avoids a rank decision on a singular design:
# a feasible one keeps its value, and an infeasible one scores about zero.
UNIFORM_SHARE = 1e-14
SIMPLEX = (0, 1)


def as_factors(F):
    return F[:, None, :] if F.ndim == 2 else F


def matrices_of(F):
    F = as_factors(F)
    return F.transpose(0, 2, 1) @ F


def moment_matrix(F, w):
    F = as_factors(F)
    rows = (F * np.sqrt(w)[:, None, None]).reshape(-1, F.shape[-1])
    return rows.T @ rows


def forms(F, G):
    """<G, A_i> for every candidate."""
    F = as_factors(F)
    return np.einsum("nrd,nrd->n", F @ G, F)


def matrix_power(S, exponent):
    values, vectors = np.linalg.eigh(S)
    return (vectors * values**exponent) @ vectors.T


def value_and_gradient(M, p, K=None):
    """ln det C for p = 0, else -tr C^-p, and the gradient in a regular M."""
    K = np.eye(len(M)) if K is None else K
    X = np.linalg.solve(M, K)
    covariance = (K.T @ X + X.T @ K) / 2
    gradient = (p or 1) * X @ matrix_power(covariance, p - 1) @ X.T
    if p == 0:
        return -np.linalg.slogdet(covariance)[1], gradient
    return -np.trace(matrix_power(covariance, p)), gradient


def algorithm_1(F, p, power, steps, K=None, w=None):
    """The iterates, the start included."""
    iterates = [np.full(len(F), 1 / len(F)) if w is None else w / w.sum()]
    for _ in range(steps):
        w = iterates[-1]
        w = w * forms(F, value_and_gradient(moment_matrix(F, w), p, K)[1]) ** power
        iterates.append(w / w.sum())
    return np.array(iterates)


def root_of(prior):
    """F with F'F = prior, whatever the units."""
    scale = np.sqrt(np.diag(prior))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(prior / np.outer(scale, scale))
    return (vectors * np.sqrt(values * (values > 1e-14 * values[-1]))).T * scale


def variances(F, w, K=None, prior=None):
    """The eigenvalues of K' M^+ K."""
    F = as_factors(F)
    n, rank, d = F.shape
    rows = np.vstack([F.reshape(-1, d), np.empty((0, d)) if prior is None else root_of(prior)])
    scale = np.abs(rows).max(axis=0)
    scale[scale == 0] = 1
    rows, K = rows / scale, (np.eye(d) if K is None else K) / scale[:, None]
    _, sigma, Vt = np.linalg.svd(np.linalg.qr(rows, mode="r"), full_matrices=False)
    span = Vt[sigma > (1e-13 if prior is None else 1e-9) * sigma[0]].T
    assert np.linalg.norm(K - span @ (span.T @ K)) <= 1e-8 * np.linalg.norm(K)
    shares = np.ones(len(rows))
    shares[: n * rank] = np.repeat((1 - UNIFORM_SHARE) * w + UNIFORM_SHARE / n, rank)
    R = np.linalg.qr(np.sqrt(shares)[:, None] * rows @ span, mode="r")
    return singular_values(np.linalg.solve(R.T, span.T @ K)) ** 2


def singular_values(A):
    """With small ones accurate too, where only the scales of rows or columns make them small."""
    A = A if A.shape[0] >= A.shape[1] else A.T
    values, _, _, work, _, info = dgejsv(A, joba=2, jobu=3, jobv=3)
    assert info == 0
    return values * work[0] / work[1]


def power_mean(x, order, shares=None):
    if order == np.inf:
        return x.max()
    with np.errstate(divide="ignore"):
        logs = np.log(x / x.max())
    if order == 0:
        return x.max() * np.exp(np.average(logs, weights=shares))
    return x.max() * np.exp(np.log1p(np.average(np.expm1(order * logs), weights=shares)) / order)


def value_of(F, w, p, K=None, prior=None):
    v = variances(F, w, K, prior)
    if p == np.inf:
        return 1 / v.max()
    return -np.log(v).sum() if p == 0 else -(v**p).sum()


def dual_order(p):
    return 1 if p == np.inf else p / (p + 1)


def polar_of(Z, p, K=None):
    projected = Z if K is None else K.T @ Z
    dual = np.zeros(len(projected))
    found = singular_values(projected) ** 2
    dual[: len(found)] = found
    return len(dual) * power_mean(dual, dual_order(p))


def prices_of(F, Z, prior=None):
    known = 0 if prior is None else ((root_of(prior) @ Z) ** 2).sum()
    return known + ((F @ Z) ** 2).reshape(len(F), -1).sum(axis=1)


def proven_efficiency(F, w, Z, p, K=None, prior=None, best_total=np.max):
    """The bound that the dual matrix Z Z' gives, by Hoelder's inequality for matrix means."""
    spread = power_mean(variances(F, w, K, prior), p)
    return polar_of(Z, p, K) / spread / best_total(prices_of(F, Z, prior))


def proven_mean_efficiency(sets, shares, w, Z, p, K=None, prior=None, best_total=np.max):
    """The same for scenarios, by Hoelder's inequality once more."""
    spreads = np.array([power_mean(variances(F, w, K, prior), p) for F in sets])
    polars = np.array([polar_of(z, p, K) for z in Z]) / shares
    ceiling = best_total(sum(prices_of(F, z, prior) for F, z in zip(sets, Z, strict=True)))
    return power_mean(polars, dual_order(p), shares) / power_mean(spreads, p, shares) / ceiling


def linear_maximum(bounds=SIMPLEX, constraint=None):
    """The function that gives max g @ w over the feasible weights."""

    def best_total(g):
        n = len(g)
        limits = np.column_stack([np.broadcast_to(limit, n) for limit in bounds])
        B, most = np.zeros((1, n)), np.zeros(1)
        if constraint is not None:
            A = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
            B, most = np.vstack([A, -A]), np.r_[constraint.ub, -constraint.lb]
            size = np.abs(B).max(axis=1).clip(1e-300)
            B, most = (B / size[:, None])[most < np.inf], (most / size)[most < np.inf]
        options = {f"{side}_feasibility_tolerance": 1e-10 for side in ("primal", "dual")}
        options["presolve"] = False  # which takes seconds on a few long rows
        programme = -g, B, n * most, np.ones((1, n)), [n], n * limits
        for method in ("highs", "highs-ipm"):  # the simplex method now and then gives up
            found = linprog(*programme, method=method, options=options)
            if found.status == 0:
                return -found.fun / n
        raise RuntimeError(f"the check's own programme failed: {found.message}")

    return best_total


def assert_feasible(w, bounds=SIMPLEX, constraint=None):
    assert abs(w.sum() - 1) < 1e-11
    assert (w >= bounds[0]).all()
    assert (w <= bounds[1]).all()
    if constraint is not None:
        assert np.min(constraint.residual(w)) > -1e-9


def assert_true_result(result, F, p, K=None, prior=None, bounds=SIMPLEX, constraints=None):
    """Every figure belongs to the returned weights, and the certificate proves the bound."""
    w, plain = result.weights, constraints is None and bounds is SIMPLEX
    assert np.array_equal(result.support, np.flatnonzero(w))
    assert_feasible(w, bounds, constraints)
    M = moment_matrix(F, w) + (0 if prior is None else prior)
    size = np.sqrt(np.diag(M)) + 1e-7 * np.abs(as_factors(F)).max(axis=(0, 1))
    assert (np.abs(result.moment_matrix - M) <= 1e-7 * np.outer(size, size) + 1e-300).all()
    value = value_of(F, w, p, K, prior)
    np.testing.assert_allclose(result.value, value, rtol=1e-8, atol=1e-9 * (p == 0))
    best_total = np.max if plain else linear_maximum(bounds, constraints)
    proven = proven_efficiency(F, w, result.certificate, p, K, prior, best_total)
    assert 0 <= result.efficiency_bound <= min(proven + (1e-12 if plain else 1e-10), 1)


def assert_solved(result, F, p, K=None, tol=1e-6, **setting):
    assert result.status == "optimal"
    assert result.efficiency_bound >= 1 - tol
    assert_true_result(result, F, p, K, **setting)
