"""The error that users are meant to read."""


class StnliveError(Exception):
    """Bad input or set-up. The text names the cause, and is shown without a traceback."""


class NotYetError(StnliveError):
    """A request that can be taken in a moment."""
