"""The package's own exceptions and warnings."""


class NotEstimableError(ValueError):
    """No design on these candidates can estimate what the criterion asks for."""


class InfeasibleError(ValueError):
    """The bounds and the constraints leave no design."""


class ConvergenceWarning(UserWarning):
    """A run ended short of `tol`. Its result is a valid design, with a true bound."""
