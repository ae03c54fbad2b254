"""The exceptions that pepcert raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class PepcertError(Exception):
    """Base of every error that pepcert raises on purpose."""


class InputError(PepcertError):
    """The input is malformed, or asks for something that cannot be done."""


class LimitError(InputError):
    """The input is past one of the limits in `limits`."""


class InvalidProofError(PepcertError):
    """A well-formed certificate does not prove its claim."""


@contextmanager
def located(source: object) -> Iterator[None]:
    """Put `source`, usually a file's name, in front of any input error."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def require(condition: bool, failure: str) -> None:
    """Reject the certificate with that message, unless the condition holds."""
    if not condition:
        raise InvalidProofError(failure)


def what_to_install(error: ModuleNotFoundError) -> str:
    """Return advice for the light installation, which has only what the checker needs."""
    missing = (error.name or "a library").partition(".")[0]
    cure = "run `pip install pepcert` (in a clone, `pip install .`) without --no-deps"
    return f"this needs {missing}, which is not installed; {cure}"
