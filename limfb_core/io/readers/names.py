"""What the names of a table's columns and of a file's variables say about their numbers."""

import re
from collections.abc import Sequence


def _word(pattern: str) -> re.Pattern[str]:
    """Matches a word in any of H_mag, magH, HMag and MAG1, but not in image."""
    start, end = r"(?:(?<![A-Za-z])|(?=[A-Z][a-z]))", r"(?![a-z])"
    return re.compile(rf"{start}(?i:{pattern}){end}")


STAMP_NAME = re.compile(r"(?:t|ts|times?|(?:time_?)?stamps?)(?:_(low|s|sec|ms|us|ns))?", re.I)
"""The names that can only mean time stamps. `may_be_stamps` knows more."""
MAGNITUDE = _word("magnitudes?|amplitudes?|mag|ampl?|abs|modulus")
PHASE = _word("phases?|angles?|arg|ang|pha?|phi")
POLAR_UNIT = _word("degrees|radians|deg|rad|db")
_REAL = re.compile(r"real(?!i[sz])|(?<![a-z])re(?![a-z])", re.I)
_IMAGINARY = re.compile(r"imag|(?<![a-z])im(?![a-z])", re.I)

_NUMBERING = "idx|index|id|no|num|number"
_KEY_NAMES = {
    "drop": "drop|reali[sz]ation|batch|run|trial",
    "user": "user|ue|sta",
    "time": "sample|snapshot|slot|packet|(?:sub_?)?frame|sfn|symbol|step|time_?(?=[a-z])(?:step)?",
    "subcarrier": "subcarrier|subband|sc|tone|carrier|freq(?:uency)?(?:_[kmg]?hz)?",
    "path": "path|tap|cluster|ray|delay_?(?:bin|(?=i))",
    "rx": "rx|receiver?",
    "tx": "tx|transmit(?:ter)?|port|ant(?:enna)?",
    "angle": "angle_?(?:bin|(?=i))",
}
KEY_AXES = tuple(_KEY_NAMES)
_CYCLES = ("frame|sfn", "sub_?frame", "slot", "symbol")
_TIME_WORDS = re.compile(
    r"(?:date|sample)?times?|(?:time)?stamps?|time(?:vec|axis)|t_?(?:vec|axis)"
)
_NOT_STAMPS = {"delay", "delays", "path", "tap", "arrival", "flight", *_NUMBERING.split("|")}
_TIME_UNITS = {
    "s": "s|secs?|seconds",
    "ms": "ms|msec|millis(?:econds)?",
    "us": "us|usec|micros(?:econds)?|low",  # Intel's timestamp_low counts microseconds.
    "ns": "ns|nsec|nanos(?:econds)?",
}
_RECEIVE = re.compile(r"(?<![a-z])rx?[\W_]*(\d{1,2})", re.I)
_TRANSMIT = re.compile(r"(?<![a-z])tx?[\W_]*(\d{1,2})", re.I)
_ENTRY = re.compile(r"(?<![a-z])h[\W_]*(\d)[\W_]*(\d)(?!\d)", re.I)
_ONLY_TRANSMIT = re.compile(r"\D*?(?<![a-z])(?:tx|ant(?:enna)?|port)[\W_]*(\d{1,3})\D*", re.I)


def words(name: str) -> str:
    """Writes a name such as "sampleTimes" or "Time (µs)" as sample_times or time_us."""
    plain = re.sub("[µμ]", "u", name).replace("°", " deg ").replace("dB", "Db")
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", "_", plain).strip("_").lower()


def may_be_stamps(name: str) -> bool:
    """Tells whether a name speaks of time, as sampleTimes does, and not of a path's delay."""
    parts = words(name).split("_")
    has_time = any(map(_TIME_WORDS.fullmatch, [*parts, "_".join(parts[:2])]))
    is_t_with_unit = len(parts) == 2 and parts[0] in ("t", "elapsed") and bool(time_unit(name))
    return (has_time or is_t_with_unit) and not _NOT_STAMPS & set(parts) and not key_axis(name)


def time_unit(name: str) -> str | None:
    """Gives the unit that a name such as run.t_ms ends in."""
    _, has_suffix, suffix = words(re.sub(r".*[./]", "", name)).rpartition("_")
    units = (unit for unit, spellings in _TIME_UNITS.items() if re.fullmatch(spellings, suffix))
    return next(units, None) if has_suffix else None


def key_axis(name: str) -> str | None:
    """Gives the axis on which a column of this name places a row, as rx for "Rx antenna"."""
    ending = rf"(?:_?(?:ant(?:enna)?|port))?(?:_?(?:{_NUMBERING}))?"
    patterns = {axis: f"(?:{spellings}){ending}" for axis, spellings in _KEY_NAMES.items()}
    return next((axis for axis in patterns if re.fullmatch(patterns[axis], words(name))), None)


def cycle_rank(name: str) -> int | None:
    """Ranks the counters that start again, from frames (0) to symbols. Others have no rank."""
    ranks = (rank for rank, pattern in enumerate(_CYCLES) if re.match(pattern, words(name)))
    return next(ranks, None)


def antennas_named(name: str) -> tuple[int, ...] | None:
    """Reads (rx, tx) from a name like rx1_tx2, Tx 2 Rx 1 or h12, and (tx,) from one like tx2."""
    receive, transmit = _RECEIVE.search(name), _TRANSMIT.search(name)
    if receive and transmit:
        return int(receive[1]), int(transmit[1])
    if entry := _ENTRY.search(name):
        return int(entry[1]), int(entry[2])
    alone = None if re.search("rx", name, re.I) else _ONLY_TRANSMIT.fullmatch(name)
    return (int(alone[1]),) if alone else None


def part_columns(header: Sequence[str]) -> tuple[list[int], list[int]]:
    """Finds the real and the imaginary columns, each ordered by the numbers in their names."""
    return _columns_named(header, _REAL), _columns_named(header, _IMAGINARY)


def polar_columns(header: Sequence[str]) -> tuple[list[int], list[int]]:
    """Does as `part_columns` for magnitudes and phases."""
    magnitudes, phases = _columns_named(header, MAGNITUDE), _columns_named(header, PHASE)
    # Beside columns named phase, one named angle is a beam's direction.
    plain = [at for at in phases if "phase" in header[at].lower()]
    return magnitudes, plain or (phases if magnitudes else [])


def paired_columns(header: Sequence[str]) -> list[int]:
    """Finds the columns that the header pairs into complex numbers, if it pairs any."""
    for first, second in (part_columns(header), polar_columns(header)):
        if first and len(first) == len(second):
            return first + second
    return []


def _columns_named(header: Sequence[str], part: re.Pattern[str]) -> list[int]:
    # re_idx numbers the resource elements, and is no real part.
    is_numbering = re.compile(rf"[\W_](?:{_NUMBERING})$", re.I).search
    named = [at for at, name in enumerate(header) if part.search(name) and not is_numbering(name)]
    return sorted(named, key=lambda at: list(map(int, re.findall("[0-9]{1,9}", header[at]))))
