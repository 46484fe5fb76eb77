"""The certificate's check in 60 digits, where double precision cannot be the judge."""

import mpmath as mp
import numpy as np
from reference import as_factors, dual_order, prices_of


def exact(array):
    return mp.matrix(np.atleast_2d(array).tolist())


def power_mean(values, order, shares=None):
    values = [max(value, mp.mpf(10) ** -300) for value in values]
    shares = [mp.mpf(1)] * len(values) if shares is None else list(map(mp.mpf, shares))
    if order == np.inf:
        return max(values)
    if order == 0:
        return mp.exp(mp.fdot(shares, map(mp.log, values)) / sum(shares))
    return (mp.fdot(shares, (v**order for v in values)) / sum(shares)) ** (1 / mp.mpf(order))


def spread_and_polar(F, w, Z, p, K, prior):
    M = prior + mp.diag([1e-45 * x for x in np.square(F).mean(axis=(0, 1))])
    for i in np.flatnonzero(w):
        M += float(w[i]) * exact(F[i]).T * exact(F[i])
    variances, dual = (mp.eigsy(K.T * S * K, eigvals_only=True) for S in (M**-1, Z * Z.T))
    return power_mean(variances, p), K.cols * power_mean(dual, dual_order(p))


def prices(sets, Z, prior):
    """Those that cannot be the largest stay in double precision."""
    g = sum(prices_of(F, z) for F, z in zip(sets, Z, strict=True))
    pairs = list(zip(sets, map(exact, Z), strict=True))
    for i in np.argsort(-g)[:1_000]:
        g[i] = sum(mp.mnorm(exact(F[i]) * z, "f") ** 2 for F, z in pairs)
    return g + float(sum((z.T * prior * z)[j, j] for _, z in pairs for j in range(z.cols)))


def proven_precisely(sets, shares, w, Z, p, K=None, prior=None, best_total=np.max):
    """As `reference.proven_mean_efficiency`."""
    sets, d = list(map(as_factors, sets)), len(Z[0])
    with mp.workdps(60):
        K = exact(np.eye(d) if K is None else K)
        prior = mp.zeros(d) if prior is None else (exact(prior) + exact(prior.T)) / 2
        pairs = zip(sets, Z, strict=True)
        parts = [spread_and_polar(F, w, exact(z), p, K, prior) for F, z in pairs]
        polars = [polar / float(share) for (_, polar), share in zip(parts, shares, strict=True)]
        spread = power_mean([spread for spread, _ in parts], p, shares)
        ceiling = best_total(prices(sets, Z, prior))
        return float(power_mean(polars, dual_order(p), shares) / spread / ceiling)
