"""The errors that are not bugs, the warnings, and helpers that word both for a user."""

from collections.abc import Iterable

_MOST_LISTED = 12


class InputError(ValueError):
    """A parameter or a file is not acceptable; the message names the cause and what is allowed."""


class ParameterError(InputError):
    """An `InputError` that knows which parameters to blame, the most likely culprit first."""

    def __init__(self, message: str, *names: str) -> None:
        super().__init__(message)
        self.names = names


class StorageError(OSError):
    """An upload could not be stored or read back. Earlier uploads are untouched."""


class Caution(str):
    """A warning for the user. Code tells one from another by its ``code``, never by its words."""

    code: str

    def __new__(cls, code: str, text: str) -> "Caution":
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def quoted(text: object, limit: int = 40) -> str:
    """Returns a user's text as a message shows it: in quotes, on one line, and not too long."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[: limit + 1])
    return f"'{shown}'" if len(shown) <= limit else f"'{shown[:limit]}…'"


def share(value: float) -> str:
    """Formats a fraction as a percentage for a message, such as 6% or 62.5%."""
    return f"{100 * value:.3g}%"


def listed(items: Iterable[object], conjunction: str = "and", most: int = _MOST_LISTED) -> str:
    """Joins the items into part of a sentence, "a, b and c", and cuts a long list short."""
    words = list(map(str, items))
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if words[1:] else "".join(words)
