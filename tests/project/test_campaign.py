"""A quick slice of campaign.py."""

import pytest
from campaign import verdict


@pytest.mark.parametrize("seed", range(150))
def test_random_problem(seed):
    benign, ending = verdict(seed)
    assert ending == "optimal" or (ending == "stalled" and not benign)


@pytest.mark.parametrize("seed", [*range(40), 107, 243, 383, 751])
def test_random_problem_spread(seed):
    benign, ending = verdict(seed, spread=True)
    assert ending == "optimal" or (ending == "stalled" and not benign)
