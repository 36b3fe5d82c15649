import random
from fractions import Fraction

import pytest
from support import CASES

from certsoc.errors import InputError, InputWarning
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem, read
from certsoc.writers import write
from certsoc.writers.cbf import cbf_text


def parse(text):
    return parse_problem(text.encode(), "f.cbf")


def test_a_long_table_survives_writing():
    rng = random.Random(0)
    rows = [[Fraction(rng.randint(-(10**40), 10**40), 10 ** rng.randrange(60)) for _ in range(70)] for _ in range(70)]
    problem = Problem(rows, c=[rng.random() for _ in range(70)])
    assert parse(cbf_text(problem)).digest == problem.digest


@pytest.mark.parametrize("path", sorted(CASES.glob("*.cbf")), ids=lambda path: path.stem)
def test_the_cases_survive_writing(path, tmp_path):
    write(read(path), tmp_path / "copy.cbf.gz")
    assert read(tmp_path / "copy.cbf.gz").digest == read(path).digest


def test_a_third_is_never_rounded(tmp_path):
    problem = Problem([[Fraction(1, 3)]], integers=[0])
    with pytest.warns(InputWarning, match="p/q"):
        write(problem, tmp_path / "third.cbf")
    copy = read(tmp_path / "third.cbf")
    assert (copy.digest, copy.integers) == (problem.digest, (0,))


def test_cbf_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(InputError, match="only CBF"):
        write(Problem([[1]]), tmp_path / "model.MPS")


def test_doubled_coordinates_are_written_as_the_matrices_that_they_stand_for():
    written = Problem(
        [[0, 0, 0, 4], [0, 0, 0, 6], [0] * 4, [1, 2, 3, 0]],
        [1, 2, 3, 4],
        [5, 6, 7, 8],
        variable_cones=[("PSD*", 3), ("F", 1)],
        row_cones=[("PSD*", 3), ("L+", 1)],
        integers=[3],
    )
    meant = Problem(
        [[0, 1, 4, 3], [4, 0, 0, 0], [3, 0, 0, 0], [0] * 4],
        [4, 1, 1, 3],
        [8, 5, 12, 7],
        variable_cones=[("F", 1), ("PSD", 3)],
        row_cones=[("L+", 1), ("PSD", 3)],
    )
    copy = parse(cbf_text(written))
    assert (copy.digest, copy.integers) == (meant.digest, (0,))


def test_what_cbf_cannot_hold_is_refused():
    with pytest.raises(InputError, match="semidefinite row that uses a semidefinite variable"):
        cbf_text(Problem([[1]], variable_cones=[("PSD", 1)], row_cones=[("PSD", 1)]))
