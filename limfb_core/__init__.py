"""Limited-feedback beamforming over temporally correlated channels.

The names in ``__all__`` are the public API. The modules below this one are not.
"""

from typing import TYPE_CHECKING

from .errors import InputError, StorageError
from .runtime import environment as _environment  # noqa: F401  (it must come before numba)

if TYPE_CHECKING:
    from .interface.python import (
        Analysis,
        design,
        evaluate,
        simulate,
        sweep,
        upload_codebook,
        upload_series,
    )
    from .studies.result import Report
    from .sweeps.report import SweepReport

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "InputError",
    "Report",
    "StorageError",
    "SweepReport",
    "design",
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
    from .interface import python

    return getattr(python, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
