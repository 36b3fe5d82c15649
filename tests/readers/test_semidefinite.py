"""Semidefinite blocks in CBF and SDPA files."""

import pytest
from support import CASES

from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem
from certsoc.writers.cbf import cbf_text

FOLDER = CASES / "sdpa"
SDPA = (FOLDER / "small.dat-s").read_text()
# [[x, 1], [1, y]] is semidefinite, and 2 <= x <= 9, y >= 0. The least x + y is at (2, 1/2).
SMALL = Problem(
    [[1, 0], [0, 0], [0, 1], [1, 0], [0, 1], [-1, 0]], [0, 1, 0, -2, 0, 9], [1, 1], row_cones=[("PSD", 3), ("L+", 3)]
)
CBF = """VER
3
OBJSENSE
MIN
PSDVAR
2
1
2
VAR
1 1
L+ 1
PSDCON
1
2
CON
1 1
L= 1
OBJFCOORD
2
1 1 0 0.1
0 0 0 3
FCOORD
2
0 1 0 1 5
0 1 1 1 7
ACOORD
1
0 0 -1
HCOORD
1
0 0 1 0 11
DCOORD
1
0 1 1 13
"""


def parse(text):
    return parse_problem(text.encode(), "f")


def test_a_cbf_file_gives_its_exact_data_and_survives_writing():
    expected = Problem(
        [[-1, 0, 0, 10, 7], [0] * 5, [11, 0, 0, 0, 0], [0] * 5],
        [0, 0, 0, 13],
        [0, 3, 0, "0.2", 0],
        variable_cones=[("L+", 1), ("PSD", 1), ("PSD", 3)],
        row_cones=[("L=", 1), ("PSD", 3)],
    )
    assert parse(CBF).digest == parse(cbf_text(expected)).digest == expected.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("2 -2 -1", "(2, -2,\n-1) = bLOCKsTRUCT"),
        ("-1\n1 1\n", "-1\n{+1.0,\n1D0}\n* a comment\n\n"),
        ("0 1 1 2 -1", "0,1,2,1,-1.0e0 * mirrored"),
        (" = mDIM", ""),
    ],
)
def test_an_sdpa_file_gives_its_exact_data(old, new):
    assert parse(SDPA.replace(old, new)).digest == SMALL.digest


def test_integers_in_the_comments_of_an_sdpa_file_are_read():
    assert parse(SDPA + "*INTEGER\n*2\n").integers == (1,)


@pytest.mark.parametrize(
    ("text", "old", "new", "line", "cause"),
    [
        (SDPA, "2 -2 -1", "2 -2 -1 4", 4, "3 declared, but there are 4"),
        (SDPA, "2 -2 -1", "2 -2 1.5", 4, "whole number"),
        (SDPA, "2 -2 -1", "2 -2 99999", 4, "CERTSOC_MAX_ORDER"),
        (SDPA, "-1\n1 1\n", "-1\n1\n", 6, "costs: 2 declared"),
        (SDPA, "1 1 1 1 1", "3 1 1 1 1", 7, "no matrix 3"),
        (SDPA, "1 1 1 1 1", "1 4 1 1 1", 7, "no block 4"),
        (SDPA, "1 1 1 1 1", "1 1 0 1 1", 7, "indices 1 to 2"),
        (SDPA, "1 1 1 1 1", "1 2 1 2 1", 7, "block 2 is diagonal"),
        (SDPA, "1 1 1 1 1", "0 1 2 1 -1", 7, "first given on line 6"),
        (SDPA, "1 1 1 1 1", "1 1 1 1 NaN", 7, "not a finite number"),
        (SDPA, "1 1 1 1 1", "{ {1, 0},", 7, "dense format"),
        (SDPA, "1 1 1 1 1", "*RANK1\n*1", 7, "rank 1"),
        (CBF, "0 1 1 1 7", "0 1 1 0 5", 25, "duplicate entry .* line 24"),
        (CBF, "0 1 1 1 7", "0 2 1 1 7", 25, "no block 2"),
        (CBF, "0 1 1 13", "0 2 1 13", 34, "indices 0 to 1"),
        (CBF, "PSDCON\n1\n2", "PSDCON\n1\n99999", 14, "CERTSOC_MAX_ORDER"),
    ],
)
def test_a_fault_gets_its_line_and_cause(text, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(text.replace(old, new))
    assert caught.value.line == line
