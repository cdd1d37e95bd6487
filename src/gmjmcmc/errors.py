"""The errors and the warning that users are meant to see."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names the place and the remedy."""


class DataWarning(UserWarning):
    """The data was repaired, or looks wrong."""


class RootFailedError(Exception):
    """Raised on the other MPI ranks when rank 0 has failed and reports that. See its cause."""
