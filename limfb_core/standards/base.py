"""What every standard's module offers, and the values of a link that it may read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

from limfb_core.errors import Caution

if TYPE_CHECKING:
    from limfb_core.link.csi.base import CsiReport


class Configuration(Protocol):
    """The parameters that a standard has rules for. `Parameters` has them all."""

    @property
    def codebook(self) -> str: ...
    @property
    def combination(self) -> int | None: ...
    @property
    def angle_bits(self) -> str: ...
    @property
    def nt(self) -> int: ...
    @property
    def users(self) -> int: ...
    @property
    def subbands(self) -> int | None: ...
    @property
    def bandwidth_mhz(self) -> float | None: ...


class Standard(Protocol):
    """The functions that the module of every standard has."""

    def report_bits(self, report: "CsiReport", p: Configuration) -> int:
        """Returns the bits of one user's longest report: its precoder, and every other field."""

    def forbidden(self, p: Configuration) -> Iterator[Caution]:
        """Yields a warning for each value that one of this standard's own reports may not have."""
