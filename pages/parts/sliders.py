"""Where each slider stops. A slider's own value is an index into its stops."""

from limfb_core.codebooks.grassmannian import SIZES
from limfb_core.parameters.kinds import number_text
from limfb_core.parameters.table import FASTEST, LONGEST, SLOWEST

# Twenty round numbers a decade, about 12% apart.
_DECADE = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 70, 80, 90)


def _logarithmic(least: float, most: float) -> list[float]:
    steps = (float(f"{step}e{power}") for power in range(-8, 8) for step in _DECADE)
    return [step for step in steps if least <= step <= most]


_SAMPLES = [*range(1, 10), *_logarithmic(10, LONGEST)]
_VALUES: dict[str, list[float]] = {
    "fdt": _logarithmic(SLOWEST, FASTEST),
    "n": list(SIZES),
    "k": _SAMPLES,
    "d": [0, *_SAMPLES],
    "eps": [step / 200 for step in range(101)],
}
_MARKED = {
    "fdt": "1e-6 1e-5 1e-4 1e-3 0.01 0.1",
    "n": "2 4 8 16 32 64 128 256 512 1024",
    "k": "1 10 100 1e3 1e4 1e5 1e6 1e7",
    "d": "0 10 100 1e3 1e4 1e5 1e6 1e7",
    "eps": "0 0.1 0.2 0.3 0.4 0.5",
}

STOPS = {name: [number_text(value) for value in values] for name, values in _VALUES.items()}


def marks(name: str) -> dict[int, str]:
    return {_VALUES[name].index(float(text)): text for text in _MARKED[name].split()}
