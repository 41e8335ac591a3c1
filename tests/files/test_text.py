import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from limfb_core.errors import InputError
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.text import read_table

NOTATIONS = ["{}{}{}i", "{}{}{}j", "({}{}{}j)", "{} {} {}i", "({} {} {}j)", "{}{}j{}", "{} {}{}j"]
DIALECTS = [(",", "."), (", ", "."), ("\t", "."), ("  ", "."), (";", "."), (";", ","), ("\t", ",")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
TITLES = ["", "Codebook für Nt = 4", "# 1, 2", "sep=;", "4 x 16 beams by Zoë, saved in 2024"]

shapes = st.tuples(st.integers(2, 5), st.integers(2, 4))
reals = st.floats(allow_nan=False, allow_infinity=False)
complexes = st.complex_numbers(allow_nan=False, allow_infinity=False)


def table(text):
    return read_table(io.BytesIO(text.encode() if isinstance(text, str) else text))


def written(value, notation):
    if isinstance(value, float):
        return repr(value)
    return notation.format(value.real, "-" if value.imag < 0 else "+", abs(value.imag))


@given(
    values=arrays(float, shapes, elements=reals) | arrays(complex, shapes, elements=complexes),
    notation=st.sampled_from(NOTATIONS),
    dialect=st.sampled_from(DIALECTS),
    encoding=st.sampled_from(ENCODINGS),
    title=st.sampled_from(TITLES),
    newline=st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    header=st.booleans(),
)
def test_text_as_people_save_it_gives_the_same_numbers(
    values, notation, dialect, encoding, title, newline, header
):
    separator, mark = dialect
    names = tuple(f"c{column}" for column in range(values.shape[1])) if header else ()
    rows = [[written(each, notation).replace(".", mark) for each in row] for row in values.tolist()]
    text = newline.join([title, *(separator.join(row) for row in [names, *rows])])
    found = table(text.encode(encoding))
    np.testing.assert_array_equal(found.values, values, strict=True)
    assert not header or found.header == names


@given(st.binary() | st.text('0123456789+-.,;eij()"#\t\n\r nan').map(str.encode))
def test_any_bytes_give_a_codebook_or_a_message(data):
    try:
        outcome = read_codebook(io.BytesIO(data), "any")[1][0]
    except InputError as error:
        outcome = str(error)
    assert outcome.endswith(".")
    assert "\n" not in outcome


@given(
    row=st.integers(0, 2),
    column=st.integers(0, 2),
    slip=st.sampled_from(["0.5x", "O.5", "1..2", "NaN", "-inf", "1e999", "#NUM!", "#N/A", "", "-"]),
    separator=st.sampled_from(",;\t "),
)
def test_one_bad_cell_is_reported_and_never_skipped(row, column, slip, separator):
    cells = [["0.5"] * 3 for _ in range(3)]
    cells[row][column] = slip
    with pytest.raises(InputError, match=rf"[Ll]ine {row + 1}\b"):
        table("\n".join(separator.join(each) for each in cells))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,j\n1,-i", [[1, 1j], [1, -1j]]),
        ("1 1\n1 -1j", [[1, 1], [1, -1j]]),
        ("[[ 1. +0.j  0. -0.5j]\n [-1. +0.j  0. +2.j ]]", [[1, -0.5j], [-1, 2j]]),
        (
            "W =\n\n  0.5 + 0.0i  -0.5 - 0.5i\n  1.0 - 2.0i  0.0 + 1.0i",
            [[0.5, -0.5 - 0.5j], [1 - 2j, 1j]],
        ),
        ("[1, 2*j;\n 3, 4D0];", [[1, 2j], [3, 4]]),
        ('"0,5","1"\n"−0,25","2"', [[0.5, 1], [-0.25, 2]]),
        ("0,707\n-0,5\n1\n", [[0.707], [-0.5], [1]]),
        ("1,0\n0,1\n1,-1", [[1, 0], [0, 1], [1, -1]]),
        (";;\n;0,5;1;\n;2;3;\n;;", [[0.5, 1], [2, 3]]),
        (",0,1\n0,(1+0j),1j\n1,(1+0j),-1j", [[1, 1j], [1, -1j]]),
        ("0,1\n(1+0j),1j\n(1+0j),-1j", [[1, 1j], [1, -1j]]),
        ("0,1,2\n0.5,1,1\n1,1,0.5", [[0.5, 1, 1], [1, 1, 0.5]]),
        ("a,b,,remark\n1,0.5,,checked\n0,1\n2,2", [[1, 0.5], [0, 1], [2, 2]]),
        ("```\n1 0.5\n0 1\n```", [[1, 0.5], [0, 1]]),
        ("4 x 2 beams\n0.5, 1\n1, 0.5", [[0.5, 1], [1, 0.5]]),
        ("name,a,b\nv1,1,0.5\nv2,0,1", [[1, 0.5], [0, 1]]),
        ("(1+-2j) (3+4j)\n(5+6j) (7+8j) # last", [[1 - 2j, 3 + 4j], [5 + 6j, 7 + 8j]]),
        ("(1,0) (0,1)\n(0.5, -2e-1) (1,+0)", [[1, 1j], [0.5 - 0.2j, 1]]),
    ],
)
def test_forms_that_programs_write(text, values):
    np.testing.assert_array_equal(table(text).values, values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n7,8", "Line 3 has 2 values where others have 3, so the file may be cut"),
        ("0,5;1.234\n1;2", "same decimal mark"),
        ("1 0.5 -0.5j\n2 0.5 -0.5j", "one number or two"),
        ("1,0\n0,1\nthe end", "line 3, 'the end' is not a number"),
        ("a,1,0.5\nb,0.5,1\nTotal,1.5,1.5", "Line 3, 'Total', sums up the others"),
        ("nothing here", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
        pytest.param("1," * 10**6, "longer than the limit", id="many cells"),
        pytest.param("1" * 2**23 + "1", "limit of 8 MiB", id="many bytes"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        table(text)
