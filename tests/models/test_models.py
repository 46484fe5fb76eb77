"""Design spaces and models."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, gammaln

import fastma
from fastma import models

LINE = models.grid(x=np.linspace(-1, 1, 5))
X = np.column_stack([np.ones(5), np.linspace(-1, 1, 5)])


def information(candidates):
    """Each candidate's matrix, through the public interface."""
    n, d = len(candidates), len(candidates.names or [0, 0])
    ones = [fastma.solve(candidates, prior=np.eye(d), bounds=(w, w)) for w in np.eye(n)]
    return np.array([result.moment_matrix for result in ones]) - np.eye(d)


def assert_weights(candidates, weights, rtol=1e-9):
    expected = np.einsum("i,ij,ik->ijk", weights, X, X)
    np.testing.assert_allclose(information(candidates), expected, rtol=rtol, atol=1e-11)


def masses(result, factor, points, radius):
    frame = result.to_frame()
    return [frame.weight[(frame[factor] - point).abs() <= radius].sum() for point in points]


def test_spaces():
    space = models.grid({"a b": [1, 2]}, kind=["v", "u"]).where(
        lambda s: s["a b"] + (s.kind == "u") < 3
    )
    assert space.to_frame().values.tolist() == [[1, "v"], [1, "u"], [2, "v"]]
    assert models.linear("kind", space).names == ("Intercept", "kind[T.u]")
    blends = models.mixture(["a", "b", "c"], 4).to_frame()
    assert (len(blends.drop_duplicates()), set(blends.sum(axis=1))) == (15, {1})


def test_algdesign_vignette():
    space = models.grid(dict.fromkeys("abc", range(-2, 3)))
    candidates = models.linear("y ~ (a + b + c)**2 + I(a**2) + I(b**2) + I(c**2)", space)
    d, i = (fastma.solve(candidates, letter, tol=1e-8).value for letter in "DI")
    np.testing.assert_allclose([np.exp(d / 10), -i], [3.79582565, 7.56666521], rtol=1e-6)


def test_ldod_manual():
    logistic = models.glm("x", models.grid(x=np.linspace(-5, 5, 10_001)), "logit", [0.9, 0.8])
    found = masses(fastma.solve(logistic, tol=1e-9), "x", [-3.054, 0.804], 0.0015)
    np.testing.assert_allclose(found, 0.5, atol=1e-4)
    emax = models.nonlinear(
        lambda s, t: t["a"] + t["b"] * s.x / (s.x + t["c"]),
        models.grid(x=np.arange(901) / 100),
        {"a": 1, "b": 2, "c": 3},
    )
    assert fastma.solve(emax, tol=1e-9).to_frame().x.tolist() == [0, 1.8, 9]


def test_atkinson_chaloner_herzberg_and_juritz():
    a, e, s = theta = 4.298, 0.05884, 21.80
    candidates = models.nonlinear(
        lambda x, t: t[2] * (np.exp(-t[1] * x.t) - np.exp(-t[0] * x.t)),
        models.grid(t=np.linspace(0, 48, 48_001)),
        theta,
    )
    np.testing.assert_allclose(fastma.solve(candidates).value, 7.38869, atol=2e-5)
    area = fastma.solve(candidates, fastma.COptimal([s / a**2, -s / e**2, 1 / e - 1 / a]))
    np.testing.assert_allclose(area.value, -2194, atol=0.5)


def test_cdsampling_vignette():
    table = pd.DataFrame({"sex": list("fffmmm"), "age": ["young", "middle", "old"] * 2})
    table["age"] = pd.Categorical(table.age, ["young", "middle", "old"])
    candidates = models.glm("sex + age", table, "logit", [0, 3, 3, 3])
    result = fastma.solve(candidates, bounds=(0, np.array([50, 40, 10, 200, 150, 50]) / 200))
    np.testing.assert_allclose(np.exp(result.value), 2.88132583e-08, rtol=1e-6)
    assert result.to_frame().age.tolist() == ["young", "middle", "old", "young"]


def test_icaod_examples():
    def bernoulli(y, x, theta):
        return -np.logaddexp(0, (1 - 2 * y) * theta[1] * (x.x - theta[0]))

    guesses = [[a, b] for a in (0.5, 1.5) for b in (4, 5)]
    space = models.grid(x=np.linspace(-5, 5, 2_001))
    result = fastma.solve(models.likelihood(bernoulli, space, guesses, outcomes=[0, 1]))
    np.testing.assert_allclose(result.value, -3.69061365, rtol=1e-6)


ETA = X @ [1.5, 0.7]


@pytest.mark.parametrize(
    ("family", "weights"),
    [
        ("logit", expit(ETA) * expit(-ETA)),
        ("probit", stats.norm.pdf(ETA) ** 2 / stats.norm.cdf(ETA) / stats.norm.sf(ETA)),
        ("cloglog", np.exp(2 * ETA) / np.expm1(np.exp(ETA))),
        ("poisson", np.exp(ETA)),
        ("gamma", ETA**-2),
        ("gamma-log", np.ones(5)),
    ],
)
def test_families(family, weights):
    assert_weights(models.glm("x", LINE, family, {"x": 0.7, "Intercept": 1.5}), weights)


@pytest.mark.parametrize("family", ["logit", "probit", "cloglog"])
def test_far_tails_change_nothing(family):
    near = np.linspace(-6, 6, 121)
    spaces = models.grid(x=near), models.grid(x=[*near, -1e9, -800, -40, 40, 800, 1e9])
    values = [fastma.solve(models.glm("x", s, family, [0, 1]), tol=1e-9).value for s in spaces]
    np.testing.assert_allclose(*values)


@pytest.mark.parametrize(
    ("log_density", "support", "weights", "rtol"),
    [
        (
            lambda y, m: y * m - np.exp(m) - gammaln(y + 1),
            {"outcomes": range(60)},
            np.exp(ETA),
            1e-9,
        ),
        (
            lambda y, m: stats.norm.logpdf(y, 1e3 * m, 2),
            {"interval": (-np.inf, np.inf)},
            25e4,
            1e-8,
        ),
        (lambda y, m: stats.cauchy.logpdf(y, m), {"interval": (-np.inf, np.inf)}, 0.5, 1e-8),
        (lambda y, m: stats.laplace.logpdf(y, m), {"interval": (-np.inf, np.inf)}, 1, 1e-3),
        (
            lambda y, m: stats.gamma.logpdf(y, 0.5, 0, np.exp(m)),
            {"interval": (0, np.inf)},
            0.5,
            1e-8,
        ),
        (lambda y, m: np.log(m) + (m - 1) * np.log(y), {"interval": (0, 1)}, ETA**-2, 1e-8),
    ],
)
def test_likelihoods(log_density, support, weights, rtol):
    candidates = models.likelihood(
        lambda y, x, t: log_density(y, t[0] + t[1] * x.x), LINE, [1.5, 0.7], **support
    )
    assert_weights(candidates, weights * np.ones(5), rtol)


@pytest.mark.parametrize("theta", [[0, 0], [1e-12, 1e-4], [1990, -3e-4]])
def test_numerical_derivatives_at_any_scale(theta):
    def mean(x, t):
        return np.column_stack([np.sin(t[0] + x.x), np.exp(1e4 * t[1] * x.x)])

    def jacobian(x, t):
        slopes = np.column_stack([np.cos(t[0] + x.x), 1e4 * x.x * np.exp(1e4 * t[1] * x.x)])
        return slopes[:, :, None] * np.eye(2)

    covariance = np.array([[2, 1], [1, 3]])
    J = jacobian(LINE.to_frame(), theta)
    expected = J.transpose(0, 2, 1) @ np.linalg.solve(covariance, J)
    for given in (None, jacobian):
        found = models.nonlinear(mean, LINE, theta, jacobian=given, covariance=covariance)
        np.testing.assert_allclose(information(found), expected, rtol=1e-8, atol=1e-12)


def test_a_plateau_is_not_taken_for_noise():
    def probit(y, s, t):
        return stats.bernoulli.logpmf(y, stats.norm.cdf(t[0] + t[1] * s.x))

    space = models.grid(x=np.linspace(0, 20, 201))
    found = fastma.solve(models.likelihood(probit, space, [-3, 1], outcomes=[0, 1]))
    known = fastma.solve(models.glm("x", space, "probit", [-3, 1]))
    assert found.value == pytest.approx(known.value)


def test_a_block_may_lie_on_a_plateau(monkeypatch):
    monkeypatch.setattr(models._spaces, "MOST_STORED", 1_000)
    monkeypatch.setattr(fastma._blocks.sources, "_LEAST_ROWS", 4_096)
    space = models.grid(x=np.linspace(0, 1, 2_401), z=np.linspace(0, 1, 20))
    curve = models.nonlinear(lambda s, t: t[0] + t[1] * np.exp(-t[2] * s.x), space, [1, 1, 60])
    assert fastma.solve(curve).to_frame().x.between(0.016, 0.017).any()


def test_a_noisy_model_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="does not settle"):
        models.nonlinear(lambda s, t: np.sin(t[0] * s.x) + 0.01 * rng.random(len(s)), LINE, [1])


def test_a_mean_may_write_to_its_settings():
    def mean(s, t):
        s["x"] += 2
        return t[0] + t[1] * s.x

    found = fastma.solve(models.nonlinear(mean, LINE, [1, 2]), "A")
    assert found.value == pytest.approx(fastma.solve(models.linear("I(x + 2)", LINE), "A").value)


def test_a_jacobian_and_a_covariance_go_by_their_labels():
    def jacobian(s, t):
        return pd.DataFrame({"b": s.x, "a": 1.0})

    line = models.nonlinear(None, {"x": [2]}, {"a": 1, "b": 1}, jacobian=jacobian)
    np.testing.assert_allclose(fastma.solve(line, prior=np.eye(2)).moment_matrix, [[2, 2], [2, 5]])

    def mean(s, t):
        return pd.DataFrame({"u": t[0] * s.x, "v": t[1] * s.x})

    covariance = pd.DataFrame(np.diag([4, 1]), ["v", "u"], ["v", "u"])
    pair = models.nonlinear(mean, {"x": [1]}, [1, 1], covariance=covariance)
    np.testing.assert_allclose(fastma.solve(pair).moment_matrix, np.diag([1, 0.25]), atol=1e-9)


def test_existing_runs_skip_the_guesses_without_probability():
    def design(guesses, probabilities):
        found = models.glm("x", LINE, "logit", guesses, probabilities=probabilities)
        return fastma.exact_design(found, 2, existing=models.glm("x", {"x": [1]}, "logit", guesses))

    guesses = [[3, 9], [0, 1], [1, 2]]
    assert design(guesses, [0, 1, 1]).value == design(guesses[1:], None).value


def test_results_and_errors_speak_in_names():
    space = models.grid(weight=[1, 2, 3], kind=["u", "v"])
    result = pickle.loads(pickle.dumps(fastma.solve(models.linear("weight + kind", space))))
    assert list(result.to_frame().columns) == ["weight", "kind", "weight_"]
    assert "kind" in str(result)
    with pytest.raises(fastma.NotEstimableError, match="'a', 'b' depend"):
        fastma.solve(
            models.nonlinear(lambda x, t: np.exp(t["a"] * t["b"] * x.x), LINE, {"a": 1, "b": 2})
        )


def test_a_run_sheet_that_counts_earlier_runs():
    space = models.grid(x=[-1, 0, 1], kind=["u", "v"])
    made = models.linear("x + kind", {"x": [-1, 1], "kind": ["v", "v"]}, like=space)
    design = fastma.exact_design(models.linear("x + kind", space), 2, existing=made)
    assert design.run_sheet().values.tolist() == [[1, -1, "u"], [2, 1, "u"]]
    assert sorted(design.run_sheet(seed=3).index) == list(design.support)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: models.grid(x=[1, 1]), "repeats the level 1"),
        (lambda: models.grid(x=[1, "2"]), "mixes text and numbers"),
        (lambda: LINE.where(lambda s: s.x > 5), "allows none"),
        (lambda: models.linear("x + z", LINE), r"`z`.*factors are \['x'\]"),
        (lambda: models.linear("x + x^2", LINE), r"write I\(x\*\*2\)"),
        (lambda: models.linear("x +* (", LINE), "formula"),
        (lambda: models.linear("log(x)", LINE), "no finite information at x = -1"),
        (lambda: models.linear("x", {"x": [1, np.nan]}), "at x = nan"),
        (lambda: models.linear("k", {"k": ["u", None, "v"]}), "'k' has a missing"),
        (
            lambda: models.linear("k", {"k": ["w"]}, like={"k": ["u", "v"]}),
            "unknown level at k = w",
        ),
        (lambda: models.glm("x", LINE, "logit", [1]), r"each of \['Intercept', 'x'\]"),
        (lambda: models.glm("x", LINE, "gamma", [0, 1]), "positive predictor"),
        (lambda: models.nonlinear(lambda x, t: t, LINE, [1, 2]), "mean must give shape"),
        (lambda: models.likelihood(lambda y, x, t: -(y**2), LINE, [1], outcomes=[0, 1]), "add up"),
    ],
)
def test_bad_models(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"needs pandas.*fastma\[models\]"):
        fastma.solve(np.eye(2)).to_frame()
