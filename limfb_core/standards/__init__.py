"""What NR, LTE and Wi-Fi allow and imply. Each has a module, and `cellular` is what 3GPP's share.

They load no kernels, so that `limfb --help` can list their names at once.
"""

from . import lte, nr, wifi
from .base import Standard

STANDARDS: dict[str, Standard] = {nr.NAME: nr, lte.NAME: lte, wifi.NAME: wifi}
