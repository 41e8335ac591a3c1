"""Reads a table of real or complex numbers from text, as programs and people write it.

`read_table` detects the encoding and the separator, sets comments, headings and labels aside, and
parses every other cell. A bad cell is reported with its line number, never skipped. columns.py
then sorts the columns by the header.

A cell may be 1e-3, a+bi, (a+bj), a + bi, a+jb, -j or (re,im), in quotes or square brackets. A comma
is a decimal mark unless a bare comma also separates cells, and the two marks may not be mixed.

The reader is ours because pandas does not infer complex columns.
"""

import codecs
import csv
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import dropwhile, groupby
from string import octdigits
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.numerics.arrays import Floats

from . import dates, names
from .limits import MAX_CODEBOOK_NUMBERS, MAX_TEXT_BYTES, MIB

_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_TO_ASCII = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("[]\xa0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
# A spreadsheet's #NUM! or #N/A is a bad cell, not a comment.
_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A|#*[,;])|%|//|```)\s*")
_SEPARATORS = (";", "\t", "|", ",", " ")
_SAMPLE_LINES = 25

_LEADING_LABEL = re.compile(r"[^\W\d][\w .()#{}-]*[:=] ?(?=[-+(]?[\d.][^:=]*$)")
_TWO_PARTS = re.compile(r"([-+]?[\d.][\d.e+-]*)[ ,;\t]+([-+]?)([\d.][\d.e+-]*)", re.I)
_REAL = r"(?>(?:[0-9]+(?:,[0-9]+|\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf(?:inity)?)"
_IMAGINARY = rf"(?:{_REAL}\*?[ij]|[ij]\*?{_REAL}|[ij])"
_NUMBER = re.compile(rf"([+-]?{_REAL})(?:\+?([+-]{_IMAGINARY}))?|([+-]?{_IMAGINARY})", re.I)
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?"
# C++, Octave and Fortran write a complex number as (re,im).
_PAIR = re.compile(rf"\( ?([+-]?{_DECIMAL}) ?, ?([+-]?)({_DECIMAL}) ?\)", re.I)
# Between spaces, "1 -2i" is one number to the first pattern and two to the second.
_JOINED, _APART = (
    re.compile(rf"[+-]? ?{_REAL}{guard} ?[+-] ?-?{_IMAGINARY}(?!\S)|(?:[+-] )?\S+", re.I)
    for guard in ("", r"(?! -\S)")
)
# A number with a unit or a word, such as "-60 deg", or several indices, such as "(0, 1, 2)".
_NUMBER_LABEL = re.compile(r"[+-]?[\d.,]+ ?(?:°|%|[^\W\d]{2,})|\(\d+(?:[,;] ?\d+)+\)")
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|average|mean):?", re.I)
_SKIPPED = "skip"

# Both are keyed by line number, which messages quote.
Lines = dict[int, str]
Rows = dict[int, list[str]]


class NotTextError(InputError):
    """The file is in some binary format that is not recognised."""


class Dates(NamedTuple):
    """A column of dates or times of day: its ``number`` in the file, and its ``seconds``."""

    number: int
    seconds: Floats


@dataclass(frozen=True)
class TextTable:
    """A table whose ``values`` are complex if any cell is. The ``header`` may be empty.

    ``numbers`` counts each column in the file, from 1. Any ``dates`` are not among the values.
    If labels part the rows into equal blocks, ``block`` is the rows in each. It
    ``has_word_labels`` if those are lines of their own, and not comments.
    """

    values: NDArray[Any]
    numbers: tuple[int, ...]
    header: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    block: int = 0
    has_word_labels: bool = False
    dates: Dates | None = None


def read_table(file: BinaryIO, column_options: Mapping[str, str] | None = None) -> TextTable:
    """Reads the numbers in a text file, skipping only headings, comments and columns of labels.

    ``column_options`` are the items of ``axes`` with which the user names columns.
    """
    lines, comments = _lines(_decoded(file))
    blocks = _blocks_as_rows(lines, comments)
    lines = blocks or _without_leading_labels(lines)
    separator = _separator(list(lines.values()))
    block, labelled = (0, set()) if blocks else _labelled_blocks(lines, comments, separator)
    has_words = bool(labelled & lines.keys())
    lines = {number: text for number, text in lines.items() if number not in labelled}
    headings, rows = _split_headings(_rows(lines, separator))
    notes = [f"Line {max(headings)} and any above were read as headings."] if headings else []
    if blocks:
        notes.append("The lines under each label were read as one row.")
    if has_words:
        notes.append(f"Labels part the rows into blocks of {block}.")
    first = min(rows)
    above = [_cells(text, separator) for n, text in comments.items() if n < first and not blocks]
    header = _header([*above, *headings.values()], _usual_width(rows), separator)
    width = max(map(len, rows.values()))
    header = _renamed(header, width, column_options or {})
    skipped = {at for at, name in enumerate(header[:width]) if name == _SKIPPED}
    moments = _dates(rows, skipped)
    dated = {moments.number - 1} if moments else set()
    labels = _label_columns(rows, header, skipped | dated) - skipped - dated
    for places, why in ((labels, "hold labels or nothing"), (skipped, "axes names skip")):
        if places:
            shown = (_column_shown(header, at) for at in sorted(places))
            notes.append(f"Columns that {why} were left out: {listed(shown)}.")
    left_out = labels | skipped | dated
    _check_rows(rows, left_out)
    rows = {line: _without(left_out, cells) for line, cells in rows.items()}
    notes += _decimal_notes(rows)
    values = np.array([[_parse_cell(cell, n) for cell in row] for n, row in rows.items()])
    kept = [at for at in range(width) if at not in left_out][: values.shape[1]]
    if not kept:
        raise InputError("No column of numbers is left in the table.")
    header = [header[at] if at < len(header) else "" for at in kept]
    numbers, header = tuple(at + 1 for at in kept), header if any(header) else []
    return TextTable(values, numbers, tuple(header), tuple(notes), block, has_words, moments)


def _column_shown(header: list[str], place: int) -> str:
    name = header[place] if place < len(header) else ""
    return f"number {place + 1}" + (f" ({quoted(name)})" if name not in ("", _SKIPPED) else "")


def _renamed(header: list[str], width: int, options: Mapping[str, str]) -> list[str]:
    """Applies columns=a:b:c, which names all columns, and then column2=b, which names one."""
    if not options:
        return header
    renamed = options["columns"].split(":") if "columns" in options else [*header, *[""] * width]
    if "columns" in options and len(renamed) != width:
        raise InputError(f"In axes, columns has {len(renamed)} names for {width} columns.")
    for option, name in options.items():
        if option == "columns":
            continue
        number = int(option.removeprefix("column"))
        if not 1 <= number <= width:
            raise InputError(f"In axes, {option} must be one of column1 to column{width}.")
        renamed[number - 1] = name
    return renamed[:width]


def _column(rows: Rows, place: int) -> Lines:
    return {line: cells[place] if place < len(cells) else "" for line, cells in rows.items()}


def _dates(rows: Rows, skipped: set[int]) -> Dates | None:
    """Reads the first column of dates with times of day."""
    for place, cell in enumerate(rows[min(rows)]):
        if place not in skipped and dates.is_moment(cell):
            return Dates(place + 1, dates.seconds_of(_column(rows, place)))
    return None


def _decoded(file: BinaryIO) -> str:
    data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        is_binary = data.count(0) > len(data) / 100
        error = NotTextError if is_binary else InputError
        raise error(
            "The file is not a .npy, .npz or .mat file, "
            f"and is larger than the limit of {MAX_TEXT_BYTES // MIB} MiB for text."
        )
    marked = (name for name, marks in _BYTE_ORDER_MARKS.items() if data.startswith(marks))
    encoding = next(marked, "utf-8")
    if encoding == "utf-8" and 3 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Any code page will do, because they all agree on the characters in a number.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise NotTextError("The file is neither text nor a .npy, .npz or .mat (v5 or v7.3) file.")
    return text.translate(_TO_ASCII)


def _lines(text: str) -> tuple[Lines, Lines]:
    """Splits the text into lines of content and comment lines, and drops the blank ones."""
    text = re.sub(r"\r\n?", "\n", text)
    most, separators = MAX_CODEBOOK_NUMBERS, sum(map(text.count, ";\t|,"))
    if max(text.count("\n"), separators, len(text.split(maxsplit=most))) > most:
        raise InputError(f"The text is longer than the limit of {most} numbers; save it as .npz.")
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(" {2,}", " ", line).strip(" ")
        if comment := _COMMENT.match(line):
            comments[number] = line[comment.end() :]
        elif line.strip(';,|"\t '):
            line = re.sub(r"\(([^()]*[ij]) ?\)", r"\1", line.partition(" # ")[0])
            line = dates.with_dates_closed_up(line)
            lines[number] = _PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}j", line)
    return lines, comments


def _separator(lines: list[str]) -> str:
    """Finds the separator that puts the most cells into rows of numbers."""
    sample = lines[-_SAMPLE_LINES:]
    # One column of "0,7071" would also pass as two columns of whole numbers.
    lone = [line for line in sample if re.fullmatch(r"[+-]?\d(,\d+([eE][+-]?\d+)?)?", line)]
    if 2 * len(lone) > len(sample) and any(re.search(r",\d{3}", line) for line in lines):
        return ";"

    def score(separator: str) -> tuple[int, int]:
        rows = [[cell for cell in _cells(line, separator) if cell] for line in sample]
        rows = [[cell for cell in row if not _is_worded_number(cell)] for row in rows]
        unlabelled = [row[1:] if len(row) > 1 and _is_label(row[0]) else row for row in rows]
        numeric = [list(map(_is_number, row)) for row in unlabelled]
        in_rows_of_numbers = sum(len(row) for row in numeric if all(row))
        in_any_row = sum(map(sum, numeric))
        return in_rows_of_numbers, in_any_row

    return max(_SEPARATORS, key=score)


def _cells(line: str, separator: str, words: re.Pattern[str] = _JOINED) -> list[str]:
    if separator == " ":
        cells = words.findall(" ".join(line.replace('"', " ").rstrip(";").split()))
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.rstrip(";").split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: Lines, separator: str) -> Rows:
    """Splits lines into cells. Between spaces, "1 -2i" is read so that the rows come out even."""
    joined = {line: _cells(text, separator) for line, text in lines.items()}
    if separator != " ":
        return joined
    apart = {line: _cells(text, separator, _APART) for line, text in lines.items()}
    numeric = [line for line, cells in joined.items() if all(map(_is_number, cells))]
    doubtful = [line for line in numeric if len(joined[line]) != len(apart[line])]
    if not doubtful or all(cell[-1] in "ij" for line in numeric for cell in joined[line]):
        return joined
    even = [rows for rows in (joined, apart) if len({len(rows[line]) for line in numeric}) == 1]
    if len(even) == 1:
        return even[0]
    raise InputError(
        f"On line {doubtful[0]}, {quoted(lines[doubtful[0]])} does not show whether "
        "'a -bi' is one number or two, so separate the numbers with commas."
    )


def _split_headings(rows: Rows) -> tuple[Rows, Rows]:
    """Separates the titles and column names from the rows of numbers below them."""
    numeric = {line: cells for line, cells in rows.items() if _is_mostly_numbers(cells)}
    if not numeric:
        raise InputError("The file holds no table of numbers such as 0.5, 0.5+0.5i or (0.5+0.5j).")
    last = numeric[max(numeric)]
    if sum(map(_is_number, last)) > 1:
        # Above wider rows, a lone whole number or a name with one value is a heading.
        settings = {
            line
            for line, cells in numeric.items()
            if len(cells) != len(last) and _is_setting(cells)
        }
        numeric = {line: numeric[line] for line in dropwhile(settings.__contains__, numeric)}
    width = _usual_width(numeric)
    filled = _usual_width({line: list(filter(_is_number, row)) for line, row in numeric.items()})
    # A row with a mistyped number is not a title: it is kept, so that the typo is reported.
    start = next(
        line
        for line, cells in numeric.items()
        if len(cells) == width or sum(map(_is_number, cells)) >= min(filled, len(cells))
    )
    below = [cell for line, cells in rows.items() if line > start for cell in cells]
    if _is_column_numbers(rows[start], below):
        start += 1
    headings = {line: cells for line, cells in rows.items() if line < start}
    return headings, {line: cells for line, cells in rows.items() if line >= start}


def _is_setting(cells: list[str]) -> bool:
    if len(cells) == 1:
        return cells[0].isdigit()
    return len(cells) == 2 and _is_label(cells[0])


def _is_column_numbers(cells: list[str], below: list[str]) -> bool:
    """Tells whether a first row is pandas' 0, 1, 2 …, and too unlike the rest to be data."""
    if not below or not _counts_up(cells[1:] if cells[0] == "" else cells):
        return False
    if cells[0] == "" or all(cell[-1:] == "j" for cell in below):
        return True
    return len(cells) > 2 and not all(cell.lstrip("+-").isdigit() for cell in below)


def _header(headings: list[list[str]], width: int, separator: str) -> list[str]:
    """Picks the heading that best names the columns, rather than a title above or units below."""
    widest = width if separator == " " else math.inf  # A title splits at its spaces too.
    fitting = [cells for cells in reversed(headings) if width <= len(cells) <= widest]
    return max(fitting, key=lambda cells: len(set(cells[:width])), default=[])


def _label_columns(rows: Rows, header: list[str], taken: set[int]) -> set[int]:
    """Finds the columns that hold no numbers, and a first column that only numbers the rows."""
    numeric = {at for row in rows.values() for at, cell in enumerate(row) if not _is_label(cell)}
    paired = set(names.paired_columns(header))
    numeric -= taken
    numeric -= {at for at in numeric - paired if _holds_labels(rows, header, at, bool(paired))}
    first = min(numeric, default=0)
    counts = _counts_up([cells[first] if first < len(cells) else "" for cells in rows.values()])
    heading = header[first] if first < len(header) else None
    named = heading in ("", "index")
    is_time = re.match(r"t\b|t_|time", heading or "", re.I)
    if counts and not is_time and len(numeric) > 1 and (len(rows) > 2 or named):
        numeric.remove(first)
    return set(range(max(map(len, rows.values())))) - numeric


def _holds_labels(rows: Rows, header: list[str], place: int, others_are_paired: bool) -> bool:
    """Tells labels that start like numbers, such as "-60 deg", from numbers with a typo."""
    cells = [cell for cell in _column(rows, place).values() if cell]
    if all(map(_is_worded_number, cells)):
        return len(cells) > 1
    # Where the header pairs the coefficients, a column that it gives no role holds none.
    name = header[place] if place < len(header) else ""
    has_role = names.key_axis(name) or names.STAMP_NAME.fullmatch(names.words(name))
    return others_are_paired and not has_role and not all(map(_is_number, cells))


def _is_worded_number(cell: str) -> bool:
    return bool(_NUMBER_LABEL.fullmatch(cell)) or dates.is_moment(cell) or dates.is_day(cell)


def _without(columns: set[int], cells: list[str]) -> list[str]:
    return [cell for column, cell in enumerate(cells) if column not in columns]


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _usual_width(rows: Rows) -> int:
    return Counter(map(len, rows.values())).most_common(1)[0][0]


def _check_rows(rows: Rows, labels: set[int]) -> None:
    """Refuses a row of totals or without numbers, unequal rows, and strings of phase digits."""
    last = max(rows)
    if rows[last] and _SUMMARY.fullmatch(rows[last][0]):
        raise InputError(f"Line {last}, {quoted(rows[last][0])}, sums up the others, so delete it.")
    width = _usual_width({line: _without(labels, cells) for line, cells in rows.items()})
    for line, cells in rows.items():
        if not any(map(_is_number, cells)):
            raise InputError(f"On line {line}, {quoted(' '.join(cells))} is not a number.")
        if (count := len(_without(labels, cells))) != width:
            cut = ", so the file may be cut off" if line == last and count < width else ""
            values = "value" if count == 1 else "values"
            raise InputError(f"Line {line} has {count} {values} where others have {width}{cut}.")
    words = [" ".join(cells) for cells in rows.values()]
    digits = max(len(words[0]), 3)
    if len(words) > 1 and all(
        len(word) == digits and set(word) <= set(octdigits) for word in words
    ):
        raise InputError(
            f"Each line, such as {quoted(words[0])}, looks like one phase digit for each antenna. "
            "Turn a digit q of Q phases into exp(2πj·q/Q), and save a codeword in each row."
        )


def _decimal_notes(rows: Rows) -> list[str]:
    numbers = [(line, cell) for line, cells in rows.items() for cell in cells if _is_number(cell)]
    comma, point = (next((each for each in numbers if mark in each[1]), None) for mark in ",.")
    if comma and point:
        raise InputError(
            f"Line {comma[0]} has {quoted(comma[1])} and line {point[0]} has {quoted(point[1])}, "
            "so write every number with the same decimal mark and no thousands separator."
        )
    return ["Commas inside numbers were read as decimal marks."] if comma else []


def _is_mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not dates.is_moment(cell)]
    return bool(filled) and 2 * sum(map(_is_number, filled)) >= len(filled)


def _without_leading_labels(lines: Lines) -> Lines:
    """Strips labels as in ``w0 = 1, 2`` if most lines have one. Otherwise they are headings."""
    labelled = {n: found for n, text in lines.items() if (found := _LEADING_LABEL.match(text))}
    stripped = {n: lines[n][found.end() :] for n, found in labelled.items()}
    are_rows = len(stripped) > max(len(lines) / 2, 1) and max(lines) in stripped
    return lines | stripped if are_rows else lines


def _blocks_as_rows(lines: Lines, comments: Lines) -> Lines:
    """Joins each codeword into one line, if the file lists them entry by entry under labels."""
    entries = {n: text for n, text in lines.items() if _is_number(text)}
    labels = {n: text for n, text in lines.items() if n not in entries}
    parts = {n: found for n, text in lines.items() if (found := _TWO_PARTS.fullmatch(text))}
    if len(parts) > len(entries):  # A line is a (re, im) pair only under numbered labels.
        entries = {n: f"{found[1]}{found[2] or '+'}{found[3]}j" for n, found in parts.items()}
        labels = {n: text for n, text in (comments | lines).items() if n not in entries}
        above = {re.sub(r"\d+", "0", labels[n - 1]) for n in entries if n - 1 in labels}
        if len(above) != 1 or "0" not in above.pop():
            return {}
    ordered = sorted([*entries, *labels])
    runs = [list(run) for is_entry, run in groupby(ordered, entries.__contains__) if is_entry]
    if len(runs) < 2 or len({len(run) for run in runs}) > 1 or len(runs[0]) < 2:
        return {}
    # A mistyped number must not pass as a label, or it would never be reported.
    later = (text for n, text in labels.items() if n > runs[0][0])
    if len(labels) < len(runs) or not all(_is_label(t) and re.search(r"[^\W\d]", t) for t in later):
        return {}
    return {run[0]: ";".join(entries[n] for n in run) for run in runs}


def _labelled_blocks(lines: Lines, comments: Lines, separator: str) -> tuple[int, set[int]]:
    """Finds equal blocks of rows under labels that differ only in their numbers.

    It returns the rows in a block and the labels' lines, or 0 and none.
    """
    rows = {n for n, text in lines.items() if all(map(_is_number, _cells(text, separator)))}
    every = dict(sorted((comments | lines).items()))
    runs = [list(run) for _, run in groupby(every, rows.__contains__)]
    if runs and runs[-1][0] not in rows:  # Words after the last block label nothing.
        runs.pop()
    labels, blocks = runs[::2], runs[1::2]
    if len(blocks) < 2 or blocks[0][0] not in rows or len({len(run) for run in blocks}) > 1:
        return 0, set()
    label_lines = len(labels[1])  # The first label may have titles above it.
    kinds = {tuple(re.sub(r"[0-9]+", "0", every[n]) for n in run[-label_lines:]) for run in labels}
    are_labels = len(kinds) == 1 and all(_is_label(every[n]) for run in labels[1:] for n in run)
    if not are_labels or len(blocks[0]) < 2:
        return 0, set()
    return len(blocks[0]), {n for run in labels for n in run}


def _is_label(cell: str) -> bool:
    """Tells whether a cell is a word, rather than a number or a mistyped number."""
    return not (_is_number(cell) or re.match(r"[(+-]*[0-9.#]", cell))


def _is_number(cell: str) -> bool:
    return _match_number(cell) is not None


def _match_number(cell: str) -> re.Match[str] | None:
    if " " in cell:  # Close up "a + b i".
        cell = re.sub(r"(?<=[+*-]) | (?=[+*ij-])", "", cell)
    return _NUMBER.fullmatch(cell)


def _parse_cell(cell: str, line: int) -> float | complex:
    match = _match_number(cell)
    if match is None:
        shown = quoted(cell) if cell else "an empty cell"
        raise InputError(f"On line {line}, {shown} is not a number.")
    real, imaginary = match[1] or "0", match[2] or match[3]
    if not re.search("nan|inf", cell, re.I):
        value = (
            complex(_parse_part(real), _parse_part(imaginary)) if imaginary else _parse_part(real)
        )
        if np.isfinite(value):
            return value
    raise InputError(f"On line {line}, {quoted(cell)} is not a finite number.")


def _parse_part(text: str) -> float:
    digits = text.lower().translate(str.maketrans(",d", ".e", "ij*"))
    return float(digits if digits.strip("+-") else f"{digits}1")
