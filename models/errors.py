"""The errors that the package raises on purpose."""


class TruckdroneError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(TruckdroneError):
    """A file, parameter, option or formulation cannot be used as given."""


class SolverError(TruckdroneError):
    """A solver is missing or unlicensed, or cannot take the model."""
