"""Runs pyoptex for `factors.py`, with its default of ten tries. Its compilation is not timed."""

import ast
import sys
import time
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from pyoptex.doe import fixed_structure as doe
from pyoptex.doe.fixed_structure.metric import Dopt
from pyoptex.utils.model import model2Y2X

folder, k, count, option = sys.argv[1:5]
levels = np.fromfile(Path(folder, "rows")).reshape(int(k), int(count))
model, runs, blocks, hard = ast.literal_eval(option)
one = np.eye(int(k), dtype=int)
powers = [0 * one[0], *one, *(a + b for a, b in combinations(one, 2) if model != "linear")]
powers += list(2 * one) * (model == "quadratic")

# It has no fixed blocks, so they are random ones of a large variance.
plots = blocks and doe.RandomEffect(np.arange(len(blocks)).repeat(blocks), ratio=1 if hard else 1e4)
factors = [
    doe.Factor(f"x{j}", plots if j < hard else None, "continuous", levels=list(own))
    for j, own in enumerate(levels)
]
terms = pd.DataFrame(powers, columns=[factor.name for factor in factors])
functions = doe.default_fn(factors, Dopt(), model2Y2X(terms, factors))
problem = doe.create_parameters(factors, functions, runs, [plots] if blocks and not hard else ())
doe.create_fixed_structure_design(problem, n_tries=1, max_it=1)
start = time.perf_counter()
design, _ = doe.create_fixed_structure_design(problem)
np.append(time.perf_counter() - start, design.to_numpy(float)).tofile(Path(folder, "answer"))
