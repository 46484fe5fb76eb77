"""The mathematics in plain NumPy. It shares no code with the package."""

import numpy as np

# Mixing in this much of the uniform design avoids a rank decision on a singular design:
# a feasible one keeps its value, and an infeasible one scores about zero.
UNIFORM_SHARE = 1e-14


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


def variances(F, w, K=None):
    """The eigenvalues of K' M^+ K."""
    F = as_factors(F)
    n, rank, d = F.shape
    rows = F.reshape(-1, d)
    scale = np.abs(rows).max(axis=0)
    scale[scale == 0] = 1
    rows, K = rows / scale, (np.eye(d) if K is None else K) / scale[:, None]
    _, sigma, Vt = np.linalg.svd(np.linalg.qr(rows, mode="r"), full_matrices=False)
    span = Vt[sigma > 1e-13 * sigma[0]].T
    assert np.linalg.norm(K - span @ (span.T @ K)) <= 1e-8 * np.linalg.norm(K)
    root = np.sqrt(np.repeat((1 - UNIFORM_SHARE) * w + UNIFORM_SHARE / n, rank))
    R = np.linalg.qr(root[:, None] * rows @ span, mode="r")
    return np.linalg.svd(np.linalg.solve(R.T, span.T @ K), compute_uv=False) ** 2


def power_mean(x, order):
    if order == 0:
        return np.exp(np.log(x).mean())
    if order == np.inf:
        return x.max()
    return x.max() * np.mean((x / x.max()) ** order) ** (1 / order)


def value_of(F, w, p, K=None):
    v = variances(F, w, K)
    if p == np.inf:
        return 1 / v.max()
    return -np.log(v).sum() if p == 0 else -(v**p).sum()


def proven_efficiency(F, w, Z, p, K=None):
    """The bound that the dual matrix Z Z' gives, by Hoelder's inequality for matrix means."""
    projected = Z if K is None else K.T @ Z
    dual = np.zeros(len(projected))
    found = np.linalg.svd(projected, compute_uv=False) ** 2
    dual[: len(found)] = found
    polar = len(dual) * power_mean(dual, 1 if p == np.inf else p / (p + 1))
    ceiling = ((F @ Z) ** 2).reshape(len(F), -1).sum(axis=1).max()
    return polar / power_mean(variances(F, w, K), p) / ceiling


def assert_true_result(result, F, p, K=None):
    """Every figure belongs to the returned weights, and the certificate proves the bound."""
    w = result.weights
    assert np.array_equal(result.support, np.flatnonzero(w))
    assert w.min() >= 0
    assert abs(w.sum() - 1) < 1e-12
    M = moment_matrix(F, w)
    size = np.sqrt(np.diag(M)) + 1e-7 * np.abs(as_factors(F)).max(axis=(0, 1))
    assert (np.abs(result.moment_matrix - M) <= 1e-7 * np.outer(size, size) + 1e-300).all()
    np.testing.assert_allclose(result.value, value_of(F, w, p, K), rtol=1e-8, atol=1e-9 * (p == 0))
    assert 0 <= result.efficiency_bound <= 1
    assert result.efficiency_bound <= proven_efficiency(F, w, result.certificate, p, K) + 1e-12


def assert_solved(result, F, p, K=None, tol=1e-6):
    assert result.status == "optimal"
    assert result.efficiency_bound >= 1 - tol
    assert_true_result(result, F, p, K)
