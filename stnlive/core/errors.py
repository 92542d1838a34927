"""The error that users are meant to read."""


class StnliveError(Exception):
    """The error for bad input or set-up.

    Its text names the cause, and the commands show it without a traceback.
    """


class NotYetError(StnliveError):
    """The error for a request that cannot be taken now, but can in a moment."""
