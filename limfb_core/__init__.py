"""Limited-feedback beamforming over temporally correlated channels.

The names in ``__all__`` are the public API. The modules below this one are not.
"""

from typing import TYPE_CHECKING

from .errors import InputError, StorageError
from .runtime import environment as _environment  # noqa: F401  (it must come before numba)
from .runtime.version import release as _release

if TYPE_CHECKING:
    from .analysis.result import Report
    from .analysis.sweeps.report import SweepReport
    from .api import (
        Analysis,
        cell,
        design,
        draw_channels,
        evaluate,
        simulate,
        sweep,
        upload_codebook,
        upload_series,
    )

__version__ = _release()
__all__ = [
    "Analysis",
    "InputError",
    "Report",
    "StorageError",
    "SweepReport",
    "cell",
    "design",
    "draw_channels",
    "evaluate",
    "simulate",
    "sweep",
    "upload_codebook",
    "upload_series",
]


def __getattr__(name: str) -> object:
    # On first use, so that `limfb --help` does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
