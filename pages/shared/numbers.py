"""Numbers are formatted here, with no more digits than their standard errors support."""

import math

from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.results import BIT_RATE, MEGABITS, RESULTS, SHARE, Quantity

Number = Estimate | float | None

UNDEFINED = "–"
_NOTHING = 1e-30  # A smaller value, such as the tail of an exponential, is shown as zero.
_PREFIXES = ("", "k", "M", "G", "T")  # There is no milli, as "mbit/s" would be read as megabits.


def plain(number: Number, digits: int = 3, scale: float = 1, sign: str = "-") -> str:
    """Gives at most ``digits`` significant digits, the last no finer than the standard error."""
    value, error = _as_estimate(number)
    value, error = (0.0, 0.0) if abs(value) < _NOTHING else (value * scale, error * scale)
    if not math.isfinite(value):
        return UNDEFINED
    place = math.floor(math.log10(abs(value))) - digits + 1 if value else 0
    if error > 0:
        place = max(place, math.floor(math.log10(2 * error)))
    rounded = round(value, -place) + 0.0
    sign = sign if rounded else "-"  # Zero has no sign.
    if rounded and abs(rounded) < 1e-4:
        shown = max(math.floor(math.log10(abs(rounded))) - place, 0)
        text = f"{rounded:{sign}.{shown}e}".replace("e-0", "e-")
    else:
        text = f"{rounded:{sign}.{min(max(-place, 0), 7)}f}"
        if not error > 0 and "." in text:
            text = text.rstrip("0").rstrip(".")
    return text.replace("-", "−")


def whole(number: Number) -> str:
    """Formats a count, such as a delay in samples, rounded to its standard error."""
    value, error = _as_estimate(number)
    if not math.isfinite(value):
        return UNDEFINED
    place = max(math.floor(math.log10(error)), 0) if error > 0 else 0
    return str(int(round(value, -place)))


def percent(number: Number, digits: int = 3, sign: str = "-") -> str:
    text = plain(number, digits, 100, sign)
    return text if text == UNDEFINED else f"{text}%"


def percent_beside(number: Number, threshold: float) -> str:
    """Formats a share, with more digits if it would otherwise seem to lie across a threshold."""
    return _beside(percent(number), number, threshold, scale=100, unit="%")


def megabits_beside(number: Number, threshold: float) -> str:
    """Like `percent_beside`, for Mbit/s without the unit."""
    return _beside(bare_megabits(number), number, threshold)


def _beside(text: str, number: Number, threshold: float, scale: float = 1, unit: str = "") -> str:
    value = _as_estimate(number).value
    if text == UNDEFINED:
        return text
    shown = text.removesuffix(unit)
    for decimals in range(len(shown.partition(".")[2]) + 1, 9):
        if (float(shown.replace("−", "-")) >= round(scale * threshold, 9)) == (value >= threshold):
            break
        shown = f"{scale * value:.{decimals}f}"
    return shown + unit


def with_unit(number: Number, unit: str, digits: int = 3, sign: str = "-") -> str:
    """Formats a number with an SI prefix and a unit, such as 21 kbit/s."""
    value, _ = _as_estimate(number)
    if not math.isfinite(value):
        return UNDEFINED
    size = abs(float(f"{value:.{digits}g}"))
    thousands = min(max(math.floor(math.log10(size) / 3), 0), 4) if size else 0
    return f"{plain(number, digits, 1000.0**-thousands, sign)} {_PREFIXES[thousands]}{unit}"


def bit_rate(number: Number, sign: str = "-") -> str:
    return with_unit(number, "bit/s", sign=sign)


def bare_megabits(number: Number, sign: str = "-") -> str:
    """Formats Mbit/s without the unit. From 1,000 it takes a fourth digit, to match its ± error."""
    return plain(number, 4 if abs(_as_estimate(number).value) >= 1000 else 3, sign=sign)


def megabits(number: Number, sign: str = "-") -> str:
    text = bare_megabits(number, sign)
    return text if text == UNDEFINED else f"{text} Mbit/s"


def decibels(number: Number) -> str:
    """Formats a level to a tenth of a dB."""
    value, _ = _as_estimate(number)
    if not math.isfinite(value):
        return UNDEFINED
    return f"{value:+.1f} dB".replace("-", "−") if round(value, 1) else "0.0 dB"


def efficiency(
    number: Number,
    sign: str = "-",
) -> str:
    """Formats a spectral efficiency in b/s/Hz."""
    text = plain(number, sign=sign)
    return text if text == UNDEFINED else f"{text} b/s/Hz"


def milliseconds(number: Number) -> str:
    text = plain(number)
    return text if text == UNDEFINED else f"{text} ms"


def of_result(result: Quantity, number: Number, sign: str = "-", *, bare: bool = False) -> str:
    """Formats a result as its declaration says. A ``bare`` one is for beside its `heading`."""
    if result.unit == SHARE:
        return percent(number, result.digits, sign)
    if result.unit == BIT_RATE:
        return bit_rate(number, sign)
    if result.unit == "dB":
        return decibels(number)
    if result.unit == MEGABITS:
        text = bare_megabits(number, sign)
    else:
        text = plain(number, result.digits, sign=sign) if result.digits else whole(number)
    return text if bare or text == UNDEFINED else f"{text} {result.unit}".strip()


def heading(result: Quantity) -> str:
    """Heads a result's row or column, with its unit unless each number carries that itself."""
    return result.label if result.unit in (BIT_RATE, "dB") else result.title


def shown(name: str, number: Number, sign: str = "-", *, bare: bool = False) -> str:
    """Like `of_result`, for the result with this name."""
    return of_result(RESULTS[name], number, sign, bare=bare)


def difference(first: Number, second: Number) -> Estimate:
    """Subtracts as if the two were independent, which overstates the error if they are not."""
    (value, error), (other, other_error) = _as_estimate(first), _as_estimate(second)
    return Estimate(value - other, math.hypot(error, other_error))


def _as_estimate(number: Number) -> Estimate:
    if isinstance(number, Estimate):
        return number if math.isfinite(number.error) else Estimate(number.value, 0.0)
    return Estimate(math.nan if number is None else number, 0.0)
