"""What NR, LTE and Wi-Fi allow and imply. Each has a module, and `cellular` is what 3GPP's share.

They load no kernels, so that `limfb --help` can list their names at once.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

from limfb_core.errors import Caution

from . import lte, nr, wifi

if TYPE_CHECKING:
    from limfb_core.link.csi.base import CsiReport
    from limfb_core.parameters.table import Parameters


class Standard(Protocol):
    """What the module of every standard has."""

    def report_bits(self, report: "CsiReport", p: "Parameters") -> int:
        """Returns the bits of one user's longest report: its precoder, and every other field."""

    def forbidden(self, p: "Parameters") -> Iterator[Caution]:
        """Yields a warning for each value that one of this standard's own reports may not have."""


STANDARDS: dict[str, Standard] = {nr.NAME: nr, lte.NAME: lte, wifi.NAME: wifi}
