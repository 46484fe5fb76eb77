"""Regions, building included, with ForLion beside the logistic models."""

import numpy as np
import rivals
from suite.designs import LOGISTIC, REGIONS
from timing import duration, fastest, table_head, table_row

import fastma

LIMIT = 60
# Each row of its input has a factor's ends, whether it has levels, and its coefficient.
forlion = rivals.in_r(
    "ForLion",
    "log(ForLion_GLM_Optimal(rows[-1, 3], lapply(2:n, function(j) rows[j, 1:2]), "
    "hfunc = function(y) c(y, 1), bvec = c(rows[-1, 4], rows[1, 4]), link = 'logit', "
    "reltol = 1e-6, delta = 0.03, maxit = 500, logscale = TRUE)$det)",
)


def beside(name: str, value: float) -> list[str]:
    factors, theta = LOGISTIC[name]
    ends = [(0, 0, 0), *((*x, 2 * isinstance(x, list)) for x in factors)]
    peer = forlion(np.c_[ends, theta].astype(float), "", LIMIT)
    if peer.weights is None:
        return [f"over {LIMIT} s" if peer.note == "time-out" else peer.note, ""]
    return [duration(peer.seconds), f"{np.exp((peer.weights[0] - value) / len(theta)):.6f}"]


if __name__ == "__main__":
    print(table_head("D-optimal design for", "fastma", "status", "ForLion", "its efficiency"))
    for name, build in REGIONS.items():
        result, seconds = fastma.solve(build()), fastest(lambda b=build: fastma.solve(b()), 2)
        peer = beside(name, result.value) if name in LOGISTIC else ["", ""]
        print(table_row([name, duration(seconds), result.status, *peer]), flush=True)
