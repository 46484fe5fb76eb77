"""A quick slice of each campaign."""

import campaign_goals
import campaign_proofs
import campaign_regions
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


@pytest.mark.parametrize("seed", range(60))
def test_random_goals(seed):
    assert campaign_goals.verdict(seed) in ("optimal", "InfeasibleError")


@pytest.mark.parametrize("seed", range(120))
def test_random_proofs(seed):
    assert campaign_proofs.verdict(seed) in ("proven", "no design")


@pytest.mark.full
@pytest.mark.parametrize("seed", [*range(8), 35])
def test_random_regions(seed):
    assert campaign_regions.verdict(seed) in ("optimal", "converged")
