"""Cells of results.csv, and verdicts."""

from fractions import Fraction

import pytest

from certsoc.study import table, verdict

ROW = {"run": 0, "instance": "a", "solver": "auto", "status": "optimal"}
PROVED = {"status": "optimal", "lower": Fraction(2), "upper": Fraction("2.000001")}
NEARBY = PROVED | {"status": "optimal-nearby"}
FRAGILE = {"status": "infeasible", **{f"nearby_{name}": value for name, value in PROVED.items()}}
GAP = Fraction(1, 10**6)


def round_trip(**cells):
    return table.decode(list(table.COLUMNS), table.encode(ROW | cells))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "'=1", "\uff1d1"])
def test_a_name_like_a_formula_is_marked_as_text_and_comes_back(name):
    assert table.cells(table.encode(ROW | {"instance": name}))[1] == "'" + name
    assert round_trip(instance=name)["instance"] == name


def test_a_row_is_one_line_of_utf8_whatever_the_name():
    assert round_trip(instance="\t\r\n\udcff\u2028é")["instance"] == "\\t\\r\\n\\udcff\\u2028é"


def test_numbers_stay_exact_past_the_range_of_floats():
    cells = {"lower": Fraction(-1, 10**400), "condition_upper": Fraction(10**400), "rounds": 0, "objective": -0.1}
    assert cells.items() <= round_trip(**cells).items()


@pytest.mark.parametrize(
    ("answer", "ours", "expected"),
    [
        ({"status": "optimal", "objective": 2.0001}, [PROVED], "right"),
        ({"status": "optimal", "objective": 2.1}, [{"status": "undecided"}, PROVED], "wrong"),
        ({"status": "optimal", "objective": float("nan")}, [PROVED], "wrong"),
        ({"status": "infeasible"}, [PROVED], "wrong"),
        ({"status": "optimal", "objective": 0.0}, [{"status": "feasible"}], "right"),
        ({"status": "unbounded"}, [{"status": "infeasible"}], "unknown"),
        ({"status": "undecided"}, [PROVED], "no answer"),
        ({"status": "unsupported"}, [PROVED], None),
        ({"status": "interior"}, [{"status": "no-eps-interior"}], "unknown"),
        ({"status": "interior", "planted": "no-interior"}, [{"status": "undecided"}], "wrong"),
        # A file may mean its exact numbers or nearby ones. A planted instance means its exact ones.
        ({"status": "optimal", "objective": 2.0}, [FRAGILE], "right"),
        ({"status": "infeasible"}, [FRAGILE], "right"),
        ({"status": "optimal", "objective": 3.0}, [FRAGILE], "wrong"),
        ({"status": "optimal", "objective": 2.0, "planted": "infeasible"}, [FRAGILE], "wrong"),
        ({"status": "optimal", "objective": 2.0}, [NEARBY], "right"),
        ({"status": "optimal", "objective": 0.0}, [{"status": "feasible-nearby"}], "right"),
        ({"status": "infeasible"}, [NEARBY], "unknown"),
    ],
)
def test_a_peer_is_judged_by_our_proof(answer, ours, expected):
    assert verdict.of_peer(answer, ours) == expected


@pytest.mark.parametrize(
    ("planted", "value", "expected"), [("optimal", 2, "right"), ("optimal", 3, "wrong"), ("infeasible", None, "wrong")]
)
def test_we_are_judged_by_the_planted_answer(planted, value, expected):
    assert verdict.of_ours(PROVED | {"planted": planted, "planted_value": value}, GAP) == expected


def test_a_nearby_answer_neither_meets_nor_contradicts_an_exactly_planted_one():
    planted = {"planted": "infeasible"}
    assert [verdict.of_ours(row | planted, GAP) for row in (FRAGILE, NEARBY)] == ["right", "no answer"]
    assert verdict.of_ours(NEARBY, GAP) == "right"
