"""Reads a table of real or complex numbers from text, as programs and people write it."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import dropwhile, groupby
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, listed, quoted
from .limits import MAX_CODEBOOK_NUMBERS, MAX_TEXT_BYTES, MIB
from .variables import joined

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("[]\xa0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
# A spreadsheet's #NUM! or #N/A is a bad cell, not a comment.
_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A|#*[,;])|%|//|```)\s*")
_SEPARATORS = (";", "\t", "|", ",", " ")
_SAMPLE_LINES = 25

# The cells of each line, by line number.
Rows = dict[int, list[str]]
Lines = dict[int, str]
_LEADING = re.compile(r"[^\W\d][\w .()#{}-]*[:=] ?(?=[-+(]?[\d.][^:=]*$)")
_TWO_PARTS = re.compile(r"([-+]?[\d.][\d.e+-]*)[ ,;\t]+([-+]?)([\d.][\d.e+-]*)", re.I)
_REAL = r"(?>(?:[0-9]+(?:,[0-9]+|\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf(?:inity)?)"
_IMAGINARY = rf"(?:{_REAL}\*?[ij]|[ij]\*?{_REAL}|[ij])"
_NUMBER = re.compile(rf"([+-]?{_REAL})(?:\+?([+-]{_IMAGINARY}))?|([+-]?{_IMAGINARY})", re.I)
# As C++, Octave and Fortran write a complex number.
_POINTED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?"
PAIR = re.compile(rf"\( ?([+-]?{_POINTED}) ?, ?([+-]?)({_POINTED}) ?\)", re.I)
# Between spaces, "1 -2i" is one number to the first pattern and two to the second.
JOINED, APART = (
    re.compile(rf"[+-]? ?{_REAL}{guard} ?[+-] ?-?{_IMAGINARY}(?!\S)|(?:[+-] )?\S+", re.I)
    for guard in ("", r"(?! -\S)")
)
_REAL_NAME = re.compile(r"real|(?<![a-z])re(?![a-z])", re.I)
_IMAGINARY_NAME = re.compile(r"imag|(?<![a-z])im(?![a-z])", re.I)


class NotTextError(InputError):
    """The bytes are of some other format."""


@dataclass(frozen=True)
class TextTable:
    """``values`` is complex if any cell is; ``header`` names each column, or is empty."""

    values: NDArray[Any]
    header: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_table(file: BinaryIO) -> TextTable:
    """The numbers in a text file. Only headings, comments and columns of labels are skipped."""
    lines, comments = _lines(_decoded(file))
    rows_of_blocks = blocks_as_rows(lines, comments)
    lines, blocks = rows_of_blocks or without_leading_labels(lines), bool(rows_of_blocks)
    separator = _separator(list(lines.values()))
    headings, rows = _split_headings(_rows(lines, separator))
    notes = [f"Line {max(headings)} and any above were read as headings."] if headings else []
    notes += ["The lines under each label were read as one row."] * blocks
    first = min(rows)
    above = (
        []
        if blocks
        else [_cells(text, separator) for line, text in comments.items() if line < first]
    )
    header = _header([*above, *headings.values()], _usual_width(rows), separator)
    labels = _label_columns(rows, header)
    if labels:
        numbers = listed([str(column + 1) for column in sorted(labels)])
        notes.append(f"Columns that hold labels or nothing were left out: number {numbers}.")
    _check_rows(rows, labels)
    _refuse_digit_strings(rows)
    notes += _decimal_notes(rows)
    values = [
        [value_of(cell, line) for cell in _without(labels, cells)] for line, cells in rows.items()
    ]
    names = _without(labels, header)[: len(values[0])]
    return TextTable(np.array(values), tuple(names), tuple(notes))


def _decoded(file: BinaryIO) -> str:
    data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise (NotTextError if data.count(0) > len(data) / 100 else InputError)(
            "The file is not a .npy, .npz or .mat file, "
            f"and is larger than the limit of {MAX_TEXT_BYTES // MIB} MiB for text."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 3 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on everything that a number is written with.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise NotTextError("The file is neither text nor a .npy, .npz or .mat (v5 or v7.3) file.")
    return text.translate(_PLAIN)


def _lines(text: str) -> tuple[dict[int, str], dict[int, str]]:
    """The lines that hold something, and the comments, each by line number."""
    text = re.sub(r"\r\n?", "\n", text)
    if text.count("\n") > MAX_CODEBOOK_NUMBERS or _too_many_cells(text):
        raise InputError(
            f"The text is longer than the limit of {MAX_CODEBOOK_NUMBERS} numbers; save it as .npz."
        )
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(" {2,}", " ", line).strip(" ")
        if comment := _COMMENT.match(line):
            comments[number] = line[comment.end() :]
        elif line.strip(';,|"\t '):
            line = re.sub(r"\(([^()]*[ij]) ?\)", r"\1", line.partition(" # ")[0])
            lines[number] = PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}j", line)
    return lines, comments


def _too_many_cells(text: str) -> bool:
    most = MAX_CODEBOOK_NUMBERS
    return sum(map(text.count, ";\t|,")) > most or len(text.split(maxsplit=most)) > most


def _separator(lines: list[str]) -> str:
    """The separator that makes the most lines into rows of numbers."""
    sample = lines[-_SAMPLE_LINES:]
    # One column of "0,7071" would also pass as two columns of whole numbers.
    lone = [line for line in sample if re.fullmatch(r"[+-]?\d(,\d+([eE][+-]?\d+)?)?", line)]
    if 2 * len(lone) > len(sample) and any(re.search(r",\d{3}", line) for line in lines):
        return ";"

    def score(separator: str) -> tuple[int, int]:
        rows = [[cell for cell in _cells(line, separator) if cell] for line in sample]
        unlabelled = [row[1:] if row[1:] and is_label(row[0]) else row for row in rows]
        numeric = [list(map(is_number, row)) for row in unlabelled]
        return sum(map(all, numeric)), sum(map(sum, numeric))

    return max(_SEPARATORS, key=score)


def _cells(line: str, separator: str, words: re.Pattern[str] = JOINED) -> list[str]:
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


def _rows(lines: dict[int, str], separator: str) -> Rows:
    joined = {line: _cells(text, separator) for line, text in lines.items()}
    if separator != " ":
        return joined
    apart = {line: _cells(text, separator, APART) for line, text in lines.items()}
    numeric = [line for line, cells in joined.items() if all(map(is_number, cells))]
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
    """The titles and column names, and the rows below them."""
    numeric = {line: cells for line, cells in rows.items() if _is_mostly_numbers(cells)}
    if not numeric:
        raise InputError("The file holds no table of numbers such as 0.5, 0.5+0.5i or (0.5+0.5j).")
    if any(cell.endswith("j") for cells in numeric.values() for cell in cells):
        # Above complex rows, whole numbers such as the sizes are a header.
        numeric = dict(dropwhile(lambda row: _is_setting(row[1], numeric), numeric.items()))
    width = _usual_width(numeric)
    filled = _usual_width({line: list(filter(is_number, row)) for line, row in numeric.items()})
    # A row with a slip in it is not a title: it is kept, so that the slip is reported.
    start = next(
        line
        for line, cells in numeric.items()
        if len(cells) == width or sum(map(is_number, cells)) >= min(filled, len(cells))
    )
    below = [cell for line, cells in rows.items() if line > start for cell in cells]
    if _numbers_the_columns(rows[start], below):
        start += 1
    return (
        {line: cells for line, cells in rows.items() if line < start},
        {line: cells for line, cells in rows.items() if line >= start},
    )


def _is_setting(cells: list[str], rows: Rows) -> bool:
    is_lone = len(cells) == 1 and len(rows[max(rows)]) > 1
    return is_lone and cells[0].isdigit()


def _numbers_the_columns(cells: list[str], below: list[str]) -> bool:
    """Whether a first row is 0, 1, 2 …, as pandas writes, and too unlike the rest to be data."""
    if not below or not _counts(cells[1:] if cells[0] == "" else cells):
        return False
    if cells[0] == "" or all(cell[-1:] == "j" for cell in below):
        return True
    return len(cells) > 2 and not all(cell.lstrip("+-").isdigit() for cell in below)


def _header(headings: list[list[str]], width: int, separator: str) -> list[str]:
    """The heading that best names the columns: not a title above it, nor units below."""
    fitting = [
        cells
        for cells in reversed(headings)
        if len(cells) == width or (len(cells) > width and separator != " ")
    ]
    return max(fitting, key=lambda cells: len(set(cells[:width])), default=[])


def _label_columns(rows: Rows, header: list[str]) -> set[int]:
    """The columns with nothing like a number in them, and a first one that counts the rows."""
    numeric = {
        column for cells in rows.values() for column, cell in enumerate(cells) if not is_label(cell)
    }
    first = min(numeric, default=0)
    counts = _counts(["".join(cells[first : first + 1]) for cells in rows.values()])
    named = header[first : first + 1] in ([""], ["index"])
    is_time = re.match(r"t\b|t_|time", "".join(header[first : first + 1]), re.I)
    if counts and not is_time and len(numeric) > 1 and (len(rows) > 2 or named):
        numeric.remove(first)
    return set(range(max(map(len, rows.values())))) - numeric


def _without(columns: set[int], cells: list[str]) -> list[str]:
    return [cell for column, cell in enumerate(cells) if column not in columns]


def _counts(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _usual_width(rows: Rows) -> int:
    return Counter(map(len, rows.values())).most_common(1)[0][0]


def _check_rows(rows: Rows, labels: set[int]) -> None:
    width = _usual_width({line: _without(labels, cells) for line, cells in rows.items()})
    for line, cells in rows.items():
        if not any(map(is_number, cells)):
            raise InputError(f"On line {line}, {quoted(' '.join(cells))} is not a number.")
        if (count := len(_without(labels, cells))) != width:
            cut = ", so the file may be cut off" if line == max(rows) and count < width else ""
            raise InputError(
                f"Line {line} has {count} value{'s' * (count != 1)} where others have {width}{cut}."
            )


def _refuse_digit_strings(rows: Rows) -> None:
    words = [" ".join(cells) for cells in rows.values()]
    if len(words) > 1 and all(re.fullmatch(rf"[0-7]{{{max(len(words[0]), 3)}}}", w) for w in words):
        raise InputError(
            f"Each line, such as {quoted(words[0])}, looks like one phase digit for each antenna. "
            "Turn a digit q of Q phases into exp(2πj·q/Q), and save a codeword in each row."
        )


def _decimal_notes(rows: Rows) -> list[str]:
    numbers = [(line, cell) for line, cells in rows.items() for cell in cells if is_number(cell)]
    comma, point = (next((each for each in numbers if mark in each[1]), None) for mark in ",.")
    if comma and point:
        raise InputError(
            f"Line {comma[0]} has {quoted(comma[1])} and line {point[0]} has {quoted(point[1])}, "
            "so write every number with the same decimal mark and no thousands separator."
        )
    return ["Commas inside numbers were read as decimal marks."] if comma else []


def _is_mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def without_leading_labels(lines: Lines) -> Lines:
    """As in ``w0 = 1, 2``. On a few lines only, those are headings."""
    stripped = {
        n: text[found.end() :] for n, text in lines.items() if (found := _LEADING.match(text))
    }
    return lines | stripped if len(stripped) > max(len(lines) / 2, 1) else lines


def blocks_as_rows(lines: Lines, comments: Lines) -> Lines:
    """A line for each of several equal runs of single entries under labels, or else nothing."""
    entries = {n: text for n, text in lines.items() if is_number(text)}
    labels = {n: text for n, text in lines.items() if n not in entries}
    parts = {n: found for n, text in lines.items() if (found := _TWO_PARTS.fullmatch(text))}
    if len(parts) > len(entries):  # Two numbers are an entry only under labels that count.
        entries = {n: f"{found[1]}{found[2] or '+'}{found[3]}j" for n, found in parts.items()}
        labels = {n: text for n, text in (comments | lines).items() if n not in entries}
        above = {re.sub(r"\d+", "0", labels[n - 1]) for n in entries if n - 1 in labels}
        if len(above) != 1 or "0" not in above.pop():
            return {}
    ordered = sorted([*entries, *labels])
    runs = [list(run) for is_entry, run in groupby(ordered, entries.__contains__) if is_entry]
    if len(runs) < 2 or len({len(run) for run in runs}) > 1 or len(runs[0]) < 2:
        return {}
    # A slip in a number is no label, and must be reported.
    later = (text for n, text in labels.items() if n > runs[0][0])
    if len(labels) < len(runs) or not all(is_label(t) and re.search(r"[^\W\d]", t) for t in later):
        return {}
    return {run[0]: ";".join(entries[n] for n in run) for run in runs}


def is_label(cell: str) -> bool:
    """Whether a cell is neither a number nor a slip in writing one."""
    return not (is_number(cell) or re.match(r"[(+-]*[0-9.#]", cell))


def is_number(cell: str) -> bool:
    return _matched(cell) is not None


def _matched(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(re.sub(r"(?<=[+*-]) | (?=[+*ij-])", "", cell) if " " in cell else cell)


def value_of(cell: str, line: int) -> float | complex:
    match = _matched(cell)
    if match is None:
        raise InputError(
            f"On line {line}, {quoted(cell) if cell else 'an empty cell'} is not a number."
        )
    real, imaginary = match[1] or "0", match[2] or match[3]
    if not re.search("nan|inf", cell, re.I):
        value = complex(_float(real), _float(imaginary)) if imaginary else _float(real)
        if np.isfinite(value):
            return value
    raise InputError(f"On line {line}, {quoted(cell)} is not a finite number.")


def _float(text: str) -> float:
    digits = text.lower().translate(str.maketrans(",d", ".e", "ij*"))
    return float(digits if digits.strip("+-") else f"{digits}1")


def without_columns(table: TextTable, places: list[int], why: str = "") -> TextTable:
    header = tuple(name for place, name in enumerate(table.header) if place not in places)
    names = (quoted(table.header[at]) if table.header else f"number {at + 1}" for at in places)
    notes = (f"Columns that {why} were left out: {listed(names)}.",) if places and why else ()
    values = np.delete(table.values, places, axis=1)
    return replace(table, values=values, header=header, notes=table.notes + notes)


def without_strays(table: TextTable, *, only_indices: bool = False) -> TextTable:
    """Leaves out the real columns, such as an RSSI or a PMI, that are not named as the rest are."""
    stems = [re.sub(r"[\W\d_]+", "", name.lower()) for name in table.header]
    real, imaginary = (_columns(table, pattern) for pattern in (_REAL_NAME, _IMAGINARY_NAME))
    if np.iscomplexobj(table.values):
        own = {
            stem for stem, column in zip(stems, table.values.T, strict=False) if column.imag.any()
        }
        strays = [at for at, stem in enumerate(stems) if len(own) == 1 and stem not in own]
    else:
        is_paired = bool(real) and len(real) == len(imaginary)
        strays = [at for at in range(len(stems)) if is_paired and at not in real + imaginary]
    if only_indices:  # A codeword's first entry is often real too.
        columns = table.values.real.T
        strays = [
            at
            for at in strays
            if not (columns[at] % 1).any() and (np.ptp(columns[at]) or stems[at] == "i")
        ]
    return without_columns(table, strays, "are no coefficients")


def paired_by_header(table: TextTable) -> NDArray[Any]:
    """The table, with columns that are headed as real and imaginary parts made complex."""

    real, imaginary = (_columns(table, pattern) for pattern in (_REAL_NAME, _IMAGINARY_NAME))
    if np.iscomplexobj(table.values) or not imaginary or len(table.header) == 1:
        return table.values
    if len(real) != len(imaginary) or sorted(real + imaginary) != list(range(len(table.header))):
        raise InputError(
            f"The header names {len(real)} real and {len(imaginary)} imaginary columns among "
            f"{len(table.header)}, but every column must be one of a real and imaginary pair."
        )
    return joined(table.values[:, real], table.values[:, imaginary])


def paired_names(table: TextTable) -> list[str]:
    """Of the columns that `paired_by_header` gives."""
    is_paired = paired_by_header(table).shape != table.values.shape
    return (
        [table.header[at] for at in _columns(table, _REAL_NAME)]
        if is_paired
        else list(table.header)
    )


def _columns(table: TextTable, pattern: re.Pattern[str]) -> list[int]:
    found = [index for index, name in enumerate(table.header) if pattern.search(name)]
    return sorted(found, key=lambda index: _numbers_in(table.header[index]))


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]{1,9}", name)]
