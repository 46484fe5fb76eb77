"""Which pairs of 200 players should meet, so that their strengths are best compared?

A match measures the difference of two strengths, so its row has two entries. Matches between
players who live far apart cost more, and so give less information for the money.
"""

import numpy as np
from scipy import sparse

import fastma

players = 200
homes = np.random.default_rng(0).random((players, 2))
first, second = np.triu_indices(players, 1)
cost = 0.1 + np.linalg.norm(homes[first] - homes[second], axis=1)

strengths = sparse.eye_array(players, format="csr")
rows = sparse.diags_array(cost**-0.5) @ (strengths[first] - strengths[second])
result = fastma.solve(rows[:, 1:], "D")  # player 0 is the reference

print(repr(result))
for edge in np.argsort(-result.weights)[:5]:
    print(f"players {first[edge]:3} and {second[edge]:3}: {result.weights[edge]:.2%} of the budget")
