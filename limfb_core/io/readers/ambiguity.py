"""The error that asks the user to choose when a file can be read in more than one way.

It lists the choices, so that a page can show them as buttons and a shell as option values.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from limfb_core.errors import InputError, listed, quoted


class AmbiguousFile(InputError):
    """The file loads once ``option`` is set to one of ``choices``, which are (value, label) pairs.

    When a series' axes are in doubt, ``readings`` holds `evidence.reading` for each choice.
    """

    def __init__(
        self,
        doubt: str,
        option: Literal["variable", "axes"],
        choices: Iterable[tuple[str, str]],
        readings: Sequence[object] = (),
    ) -> None:
        self.doubt, self.option = doubt, option
        self.choices, self.readings = tuple(choices), readings
        offers = [f"{quoted(value, 80)} ({label})" for value, label in self.choices]
        typed = "; or type the axes in their order, such as time,rx,tx" if readings else ""
        super().__init__(f"{doubt}, so set {option} to {listed(offers, 'or')}{typed}.")

    def __reduce__(self) -> tuple[object, ...]:
        """Lets the error cross processes: by default, pickle passes `__init__` only the message."""
        return type(self), (self.doubt, self.option, self.choices, self.readings), vars(self)


def shape_text(shape: Sequence[int]) -> str:
    """Writes an array's shape as messages show it, such as "4×64"."""
    return "×".join(map(str, shape)) or "1"
