"""The package's own exceptions and warnings."""


class NotEstimableError(ValueError):
    """No design on these candidates can estimate what the criterion asks for.

    Examples
    --------
    >>> fastma.solve([[1, 1], [2, 2]])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    fastma.NotEstimableError: no design can estimate all the parameters: ...
    """


class InfeasibleError(ValueError):
    """The bounds, the constraints or the floors leave no design.

    Examples
    --------
    >>> fastma.solve(np.eye(2), bounds=(0, 0.25))
    Traceback (most recent call last):
    fastma.InfeasibleError: the upper bounds add up to 0.5, but weights to 1
    """


class ConvergenceWarning(UserWarning):
    """A run ended short of `tol`. Its result is a valid design, with a true bound.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=fastma.ConvergenceWarning):
    ...     fastma.solve(np.vander(np.linspace(0, 1, 99), 5), max_iter=0).status
    'max_iter'
    """
