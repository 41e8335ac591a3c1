"""The error that asks the user to choose when a file can be read in more than one way.

It lists the choices, so that a page can show them as buttons and a shell as option values.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from limfb_core.errors import InputError, listed, quoted


class AmbiguousFile(InputError):
    """The file loads once ``option`` is set to one of ``choices``, which are (value, label) pairs.

    When a series' axes are in doubt, ``readings`` holds `reading.reading_of` each choice.
    The ``hint`` ends the message, and says what to type if no choice is right.
    """

    def __init__(
        self,
        doubt: str,
        option: Literal["variable", "axes"],
        choices: Iterable[tuple[str, str]],
        readings: Sequence[object] = (),
        hint: str = "",
    ) -> None:
        self.doubt, self.option, self.hint = doubt, option, hint
        self.choices, self.readings = tuple(choices), readings
        offers = [f"{quoted(value, 200)} ({label})" for value, label in self.choices]
        typed = "; or type the axes in their order, such as time,rx,tx" if readings else ""
        super().__init__(
            f"{doubt}, so set {option} to {listed(offers, 'or')}{typed}. {hint}".strip()
        )

    def __reduce__(self) -> tuple[object, ...]:
        """Lets the error cross processes: by default, pickle passes `__init__` only the message."""
        arguments = self.doubt, self.option, self.choices, self.readings, self.hint
        return type(self), arguments, vars(self)


def shape_text(shape: Sequence[int]) -> str:
    """Writes an array's shape as messages show it, such as "4×64"."""
    return "×".join(map(str, shape)) or "1"
