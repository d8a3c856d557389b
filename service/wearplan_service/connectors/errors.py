"""The ways in which a call to a work-order system fails. The messages never hold a secret."""

from collections.abc import Iterator
from contextlib import contextmanager


class Unavailable(Exception):
    """The call may or may not have taken effect, and is worth another try."""

    def __init__(self, why: str, retry_after: float = 0) -> None:
        super().__init__(why)
        self.retry_after = retry_after


class Refused(Exception):
    """The call took no effect, and will not until someone fixes the cause."""

    def __init__(self, why: str, *, for_good: bool = False) -> None:
        super().__init__(why)
        self.for_good = for_good
        """The system wants no more calls of any kind."""


class KeyRejected(Refused):
    """The system no longer accepts the API key."""

    def __init__(self, variable: str, said: str) -> None:
        super().__init__(f"the key in {variable} has expired, was revoked or is wrong ({said})")


class Hidden(Refused):
    """The record exists, but the key's user may not see it."""


@contextmanager
def expecting_known_form() -> Iterator[None]:
    """Turns an answer that cannot be read into `Unavailable`. A proxy's login page has the status 200."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise Unavailable(f"its answer was not in the form expected ({type(error).__name__})") from None
