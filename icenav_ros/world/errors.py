"""The failures that a user is told about in words, without a traceback."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names it and the cause."""


class NoPathError(RuntimeError):
    """The input was fine, but no path leads to the goal."""


class StuckError(NoPathError):
    """The ship is beset, and backing off has not freed it."""
