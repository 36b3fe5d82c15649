"""Claims about a nearby problem: the shift is within the stated distance, and cannot pass for exact."""

from fractions import Fraction

import pytest
from check_support import HAIR, TINY, check, convexity, document, enclosure, program, rejection, shift, squares

import certsoc
from certsoc.readers.certificate import from_json
from certsoc.writers.certificate import to_json

T = Fraction(1, 10**9)
# Minimise 2x with x = 1 and 4x = 4 + 8T, which no x meets.
TWICE = program([[1], [4]], [-1, -4 - 8 * T], [2])
MENDED = {"x": [1], "within": 2 * T, "shift": shift([0, 8 * T], [0])}
OPTIMAL = MENDED | {"y": [2, 0], "lower": 2, "upper": 2, "gap": 0}


def test_a_nearby_claim_says_that_it_is_not_exact():
    for claim, fields in (("feasible-nearby", MENDED), ("optimal-nearby", OPTIMAL)):
        report = check(TWICE, claim, **fields)
        assert report and report.claim == claim and "within 2e-9 of these, not for the exact data" in report.lines[0]
        assert not certsoc.check(TWICE, from_json(document(TWICE, claim, **fields)), interior=True)


def test_every_rule_applies_to_the_shifted_problem():
    for forged in ({"x": [1 + TINY]}, {"y": [2 + TINY, 0]}, {"lower": 2 + TINY}, {"upper": 2 - TINY}, {"upper": 3}):
        rejection(TWICE, "optimal-nearby", **OPTIMAL | forged)
    assert "must be 0" in rejection(TWICE, "optimal-nearby", **OPTIMAL | {"shift": shift([0, 0], [0])})
    moved = OPTIMAL | {"shift": shift([0, 8 * T], [4 * T]), "y": [2 + 4 * T, 0], "lower": 2 + 4 * T}
    assert check(TWICE, "optimal-nearby", **moved | {"upper": 2 + 4 * T})
    rejection(TWICE, "optimal-nearby", **moved)


@pytest.mark.parametrize("claim", ["feasible", "optimal", "bounds", "interior", "infeasible", "unbounded"])
def test_an_exact_claim_cannot_be_forged_in(claim):
    for fields in (MENDED, OPTIMAL):
        for dropped in ((), ("within",), ("shift",), ("within", "shift")):
            rejection(TWICE, claim, **{name: value for name, value in fields.items() if name not in dropped})


def test_the_fields_of_a_nearby_claim():
    assert "needs within" in rejection(TWICE, "feasible-nearby", x=[1], shift=MENDED["shift"])
    assert "needs shift" in rejection(TWICE, "feasible-nearby", x=[1], within=1)
    assert "no use for robust" in rejection(TWICE, "feasible-nearby", robust=T, **MENDED)
    for wrong in (shift([0], [0]), shift([0, 0, 0], []), shift([0, 8 * T], [0, 0]), shift([0, 8 * T], [0], [0])):
        assert "the shift of" in rejection(TWICE, "feasible-nearby", **MENDED | {"shift": wrong})
    still = {"x": [0], "shift": shift([0], [0])}
    assert check(program([[0]]), "feasible-nearby", within=0, **still)
    assert "negative" in rejection(program([[0]]), "feasible-nearby", within=-TINY, **still)
    written = to_json(from_json(document(TWICE, "optimal-nearby", **OPTIMAL)))
    assert written["version"] == 2 and certsoc.check(TWICE, from_json(written))
    with pytest.raises(certsoc.InputError, match="unknown field"):
        from_json(written | {"version": 1})


# Each row has its largest number in another place. The rows hold with room to spare, so only the distance decides.
SIZED = program(
    [[-7, 1], [1, 1], [0, 0], [0, 0]],
    [1, -5, 0, -1],
    [2, -3],
    rows="F 3, L- 1",
    Q=[[4, 0], [0, 0]],
    quadratic_rows={3: [[22, 0], [0, 0]]},
)


@pytest.mark.parametrize(
    ("part", "place", "size", "name"),
    [
        ("b", 0, 7, "row 0"),
        ("b", 1, 5, "row 1"),
        ("b", 2, 0, "row 2"),
        ("b", 3, 11, "row 3"),
        ("c", 0, 3, "the objective"),
        ("c", 1, 3, "the objective"),
        ("diagonals", 0, 3, "the objective"),
        ("diagonals", 1, 11, "row 3"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_number_moves_by_at_most_within_times_the_largest_beside_it(part, place, size, name, sign):
    def fields(amount):
        moves = shift([0] * 4, [0] * 2, [0] * 2)
        moves[part][place] = sign * amount
        weight = 11 + Fraction(moves["diagonals"][1], 2)
        return {"x": [0, 0, 0], "shift": moves, "squares": [squares(3, [[1, 0]], [weight])]}

    assert check(SIZED, "feasible-nearby", within=T, **fields(size * T))
    assert f"{name} is shifted" in rejection(SIZED, "feasible-nearby", within=T, **fields(size * T + HAIR))
    assert bool(check(SIZED, "feasible-nearby", within=T - HAIR, **fields(size * T))) == (not size)


def test_the_largest_cost_may_be_quadratic_and_is_never_the_constant():
    problem = program(None, c=[1], Q=[[10]], constant=100)
    assert check(problem, "feasible-nearby", x=[0], within=T, shift=shift([], [5 * T], [0]))
    rejection(problem, "feasible-nearby", x=[0], within=T, shift=shift([], [5 * T + HAIR], [0]))
    rejection(program(None, c=[0], constant=100), "feasible-nearby", x=[0], within=1, shift=shift([], [HAIR]))


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_shifted_diagonal_makes_a_matrix_convex(sense, sign):
    problem = program(None, c=[0] * 3, Q=[[sign * (1 - T), sign, 0], [sign, sign * (1 - T), 0], [0] * 3], sense=sense)
    fields = {"x": [0] * 3, "y": [0] * 3, "lower": 0, "upper": 0, "gap": 0, "within": 2 * T}
    fields["convexity"] = convexity([[0, -1, 0], [0] * 3, [0] * 3])
    assert check(problem, "optimal-nearby", shift=shift([], [0] * 3, [T]), **fields)
    assert "convex" in rejection(problem, "optimal-nearby", shift=shift([], [0] * 3, [T - HAIR]), **fields)
    # The last variable is in no quadratic term, and gets none.
    assert check(problem, "optimal-nearby", shift=shift([], [0] * 3, [T]), **fields | {"x": [0, 0, 1]})


@pytest.mark.parametrize(("cone", "sign"), [("L- 1", 1), ("L+ 1", -1)])
def test_the_squares_are_those_of_the_shifted_row(cone, sign):
    problem = program([[0]], [-sign], rows=cone, quadratic_rows={0: [[2 * sign]]})
    fields = {"x": [0, 0], "within": T, "shift": shift([0], [0], [T])}
    assert check(problem, "feasible-nearby", squares=[squares(0, [[1]], [1 + T / 2])], **fields)
    rejection(problem, "feasible-nearby", squares=[squares(0, [[1]], [1])], **fields)


def test_nearby_with_an_enclosure_an_integer_and_a_matrix():
    near = enclosure(["1.001"], moving=[0], equations=[0], radius="0.01")
    split = program([[1], [1]], [-1, -1], rows="L= 1, F 1", integers=[0])
    fields = {"within": T, "shift": shift([T, 0], [0])}
    assert check(split, "feasible-nearby", x_enclosure=near, **fields)
    assert "not whole" in rejection(split, "feasible-nearby", x=[1 - T], integral=True, **fields)
    matrix = program([[0]] * 3, [1, 1 + T, 1], rows="PSD 3")
    assert check(matrix, "feasible-nearby", x=[0], within=T, shift=shift([0, -T, 0], [0]))
    rejection(matrix, "feasible-nearby", x=[0], within=T, shift=shift([0, HAIR - T, 0], [0]))
