"""The errors whose text is meant for a user. Anything else is a bug in finfit or in a plugin."""

from dataclasses import dataclass


class FinfitError(Exception):
    """A failure that one sentence explains."""


class UsageError(FinfitError):
    """A wrong name, setting or option."""


class ReadError(FinfitError):
    """A file cannot be read. Give the cause only: the host adds the file's name."""


class NotApplicable(FinfitError):
    """A method has nothing to work on among these sweeps. Say what it needs."""


class Rejected(FinfitError):
    """The data is of the right kind but gives no trustworthy number. It becomes a `rejected` result."""


@dataclass(frozen=True)
class Problem:
    """Something that cost one file, device or plugin, while the rest went on."""

    source: str
    message: str

    def __str__(self) -> str:
        return f"{self.source}: {self.message}" if self.source else self.message


def describe(error: BaseException) -> str:
    """One line for any exception; a foreign one keeps its type, which is often all that it says."""
    text = " ".join(str(error).split())
    if isinstance(error, FinfitError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
