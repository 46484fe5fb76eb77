"""The core checks what it is handed, whatever the layers above it have done."""

import numpy as np
import pytest
from problems import gaussian

from fastma._core.capi import codes
from fastma._core.python import algebra, bridge
from fastma._core.python.door import Settings
from fastma._input.problem import as_problem

ROWS, Z = gaussian(50, 4), gaussian(3, 4, 1)


def unaligned(array):
    return np.frombuffer(b"0" + array.tobytes(), offset=1).reshape(array.shape)


LAYOUTS = [
    np.asfortranarray,
    lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
    lambda x: x[::-1].copy()[::-1],
    lambda x: x.astype(">f8"),
    lambda x: x.astype(np.longdouble),
    unaligned,
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_is_read_rightly(layout):
    g = np.empty(50)
    algebra.quadratic_forms(layout(ROWS), layout(Z), g, 1)
    np.testing.assert_allclose(g, np.square(ROWS @ Z.T).sum(axis=1))
    plain, w = as_problem(ROWS, "A"), np.arange(50) / 1225
    values = [
        bridge.execute(
            plain._replace(goal=plain.goal._replace(K=form(Z.T.copy())), priors=[form(Z)]),
            Settings("evaluate", start=form(w)),
        ).value
        for form in (layout, np.asarray)
    ]
    assert values[0] == values[1]


@pytest.mark.parametrize(
    ("matrix", "g"), [(Z[:, :3], np.empty(50)), (Z, np.empty(49)), (Z, np.empty(100)[::2])]
)
def test_a_wrong_shape_is_refused(matrix, g):
    with pytest.raises(ValueError, match="the core needs"):
        algebra.quadratic_forms(ROWS, matrix, g, 1)


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="no method 'Auto'"):
        bridge.execute(as_problem(ROWS, "D"), Settings("Auto"))


def test_every_refusal_is_an_error_in_c():
    first = bridge.STATUSES.index("not_finite")
    found = [codes.code_of(status) for status in range(1, len(bridge.STATUSES))]
    assert [code < 0 for code in found] == [status >= first for status in range(1, len(found) + 1)]
