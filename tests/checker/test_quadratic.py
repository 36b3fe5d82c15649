"""Quadratic objectives and rows: tangents, convexity and squares, worked by hand and forged."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from check_support import (
    HAIR,
    TINY,
    check,
    convexity,
    document,
    enclosure,
    positive_definite,
    program,
    rejection,
    shift,
    sparse,
    squares,
)
from scipy.sparse import csr_array, diags_array

from certsoc.checker import definite
from certsoc.checker.quadratic import as_first_read, is_plainly_convex
from certsoc.exact import Vector
from certsoc.model.problem import conic_of
from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of
from certsoc.solutions.check import check_solution
from certsoc.solutions.formats import Solution
from certsoc.writers.certificate import to_json

# Minimise x0^2 + x1^2 with x0 + x1 >= 2.
BOWL = program([[1, 1]], [-2], rows="L+ 1", Q=[[2, 0], [0, 2]])
# Minimise -x0 - x1 with x0^2 + x1^2 <= 2. Its added variables and cones follow its own.
DISC = program([[0, 0]], [-2], [-1, -1], rows="L- 1", quadratic_rows={0: [[2, 0], [0, 2]]})
EYE, KERNEL = [[1, 0], [0, 1]], [[0, -1], [0, 0]]  # the step turns the second column into (-1, 1)
DISC_X, DISC_Y = [1, 1, 1, 1], ["-1/2", "1/2", 1, -1, "1/2", 1, -1]


def is_accepted_as_convex(q, proof):
    n = len(q)
    return bool(check(program(None, c=[0] * n, Q=q), "bounds", y=[0] * n, lower=0, convexity=proof))


def test_a_tangent_bounds_the_objective_and_no_more():
    fields = {"x": [1, 1], "y": [2, 1, 1], "lower": 2, "upper": 2, "gap": 0, "convexity": convexity()}
    assert check(BOWL, "optimal", **fields)
    assert "more than y proves" in rejection(BOWL, "optimal", **fields | {"lower": 2 + TINY})
    assert "more than x proves" in rejection(BOWL, "optimal", **fields | {"upper": 2 - TINY})
    assert "must be 0" in rejection(BOWL, "optimal", **fields | {"y": [2, 1, 1 + TINY]})
    assert "3 are needed" in rejection(BOWL, "optimal", **fields | {"y": [2]})
    # The tangent at (3, 3) is 6 x0 + 6 x1 - 18.
    assert check(BOWL, "bounds", y=[6, 3, 3], lower=-6, convexity=convexity())
    rejection(BOWL, "bounds", y=[6, 3, 3], lower=-6 + TINY, convexity=convexity())


def test_a_maximum_needs_a_concave_objective():
    cap, cup = (program(None, c=[2], Q=[[q]], sense="max", constant=5) for q in (-2, 2))
    assert check(cap, "optimal", x=[1], y=[1], lower=6, upper=6, gap=0, convexity=convexity())
    assert "not proved convex" in rejection(cup, "bounds", y=[-1], upper=4, convexity=convexity())
    assert check(cup, "bounds", x=[1], lower=8)


def test_convexity_stands_exactly_where_it_is_used():
    assert "needs the convexity" in rejection(BOWL, "bounds", y=[2, 1, 1], lower=2)
    assert "needs a y" in rejection(BOWL, "bounds", x=[1, 1], upper=2, convexity=convexity())
    line = program([[1]], [0], [1], rows="L+ 1")
    assert "needs a quadratic objective" in rejection(line, "bounds", y=[1], lower=0, convexity=convexity())


@pytest.mark.parametrize("scale", [1, Fraction(1, 3**900), 7**500])
def test_a_matrix_that_misses_convexity_by_1e_minus_300(scale):
    for miss in (-HAIR, 0, HAIR):
        q = [[scale, scale], [scale, scale * (1 + miss)]]
        assert is_accepted_as_convex(q, convexity(KERNEL)) == (miss >= 0)
        for floor in (1, "1e-15", Fraction(1, 2**100)):
            assert not is_accepted_as_convex(q, convexity(floor=floor))
        assert is_plainly_convex(conic_of(program(None, Q=q)).q) == (miss >= 0)


@pytest.mark.parametrize(
    "q",
    [[[0, HAIR], [HAIR, 1]], [[-HAIR, 0], [0, 1]], [[HAIR**3, HAIR], [HAIR, 1]], [[1, 1 / HAIR**2], [1 / HAIR**2, 1]]],
)
def test_entries_beyond_the_range_of_floats_hide_nothing(q):
    assert not is_accepted_as_convex(q, convexity())


def test_the_diagonal_is_scaled_before_the_floor_applies():
    for small in (Fraction(1, 2**20), Fraction(1, 2**40), HAIR):
        assert is_accepted_as_convex([[small**2, 0, small / 2], [0, 0, 0], [small / 2, 0, 1]], convexity(floor="1/64"))
        assert not is_accepted_as_convex([[small**2, 0, small], [0, 0, 0], [small, 0, 1 - HAIR]], convexity())


def test_a_step_must_be_invertible():
    saddle, fields = program(None, Q=[[1, 0], [0, -1]]), {"y": [0, 0], "lower": 0}
    # With these, I + W is singular, and wipes out the negative direction.
    for step in ([[0, 0], [0, -1]], [[0, 1], [1, 0]]):
        assert "a column that it uses" in rejection(saddle, "bounds", convexity=convexity(step), **fields)
    for step in ([[0]], [[0, 0, 1], [0, 0, 0]]):
        assert "wrong shape" in rejection(saddle, "bounds", convexity=convexity(step), **fields)
    assert is_accepted_as_convex(
        [[1, 1, 1]] * 3, convexity([[0, 0, 0], [0, 0, -1], [0, 0, 0]], [[0, -1, 0]] + [[0] * 3] * 2)
    )


@pytest.mark.parametrize("floor", [0, -1, 1, 1 + TINY, Fraction(1, 2**100), Fraction(1, 2**100) - HAIR])
def test_the_floor_has_a_range(floor):
    reason = rejection(BOWL, "bounds", y=[2, 1, 1], lower=2, convexity=convexity(floor=floor))
    assert ("out of range" in reason) == (floor not in (1, Fraction(1, 2**100)))


@pytest.mark.parametrize("seed", range(4))
def test_floats_never_pass_a_matrix_near_singularity_that_fractions_refuse(seed):
    rng, verdicts = np.random.default_rng(seed), set()
    factor = rng.integers(-(2**30), 2**30, (6, 5)).astype(object)
    gram = factor @ factor.T
    for bits in (20, 46, 50, 54, 70):
        for sign in (1, -1):
            q = gram + np.diag(gram.diagonal() * Fraction(sign, 2**bits))
            for floor in (Fraction(1, 2 ** (bits + 4)), Fraction(1, 2**100)):
                verdicts.add((is_accepted_as_convex(q, convexity(floor=floor)), positive_definite(q)))
    assert verdicts == {(True, True), (False, True), (False, False)}


def arrow(size, width):
    """A sparse factor whose last columns are dense, and its exact product."""
    rng = np.random.default_rng(size)
    factor = np.eye(size)
    factor[-width:, -width:] += np.tril(rng.integers(-1, 2, (width, width)), -1) / 64
    factor[np.arange(1, size), np.arange(size - 1)] = 0.25
    return factor, factor @ factor.T


@pytest.mark.parametrize(("place", "error"), [((0, 598), -0.5), ((590, 595), 0.5), ((599, 599), -0.5)])
@pytest.mark.parametrize(("width", "kind"), [(200, csr_array), (5, csr_array), (5, np.array)])
def test_only_the_residual_of_a_factor_is_trusted(place, error, width, kind, monkeypatch):
    factor, matrix = arrow(600, width)
    errors = np.zeros_like(matrix)
    errors[place] = errors[place[::-1]] = error
    monkeypatch.setattr(definite, "approx_cholesky", lambda _: kind(factor))
    excess = definite.residual_bound(kind(matrix + errors)) - abs(errors).sum(axis=1)
    # The allowance for rounding is that of the sum of products in each entry.
    sizes = (abs(factor) @ abs(factor).T + abs(matrix + errors)).sum(axis=1)
    assert excess == pytest.approx(((factor != 0).sum(axis=1) + 4) * 2.0**-52 * sizes, rel=0.05, abs=0)


def test_a_wrong_factor_proves_nothing(monkeypatch):
    identity = csr_array(diags_array(np.ones(3)))
    for error, holds in ((0.08, True), (0.095, False)):
        monkeypatch.setattr(
            definite, "approx_cholesky", lambda _, error=error: np.diag(np.sqrt([0.9, 0.9, 0.9 + error]))
        )
        assert definite.eigenvalues_exceed(identity, 0.1) == holds


def test_the_floor_must_exceed_the_rounding_of_the_entries(monkeypatch):
    monkeypatch.setattr(definite, "residual_bound", lambda _: np.zeros(2))
    matrix, least = csr_array([[2.0, -1.0], [-1.0, 2.0]]), 3 * 2.0**-48 / 0.9
    assert definite.eigenvalues_exceed(matrix, 1.01 * least) and not definite.eigenvalues_exceed(matrix, 0.99 * least)


def test_without_evidence_a_matrix_is_clearly_definite_or_factorised(monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_FACTORING", "0")
    assert is_plainly_convex(conic_of(program(None, Q=[[2, 1], [1, 2]])).q)
    assert not is_plainly_convex(conic_of(program(None, Q=[[1, 2], [2, 1]])).q)


def test_an_enclosure_pays_for_the_slope_and_the_curvature():
    near = enclosure([2, 2], moving=[0, 1], scales=[0, -1], radius="0.5")
    bound = 8 + 4 * Fraction(3, 4) + Fraction(3, 4) ** 2
    assert check(BOWL, "bounds", x_enclosure=near, upper=bound)
    rejection(BOWL, "bounds", x_enclosure=near, upper=bound - TINY)
    dual = enclosure([2, 1, 1], moving=[1, 2], equations=[0, 1], radius="0.125")
    bound = 2 - 4 * Fraction(1, 8) - Fraction(1, 4) ** 2
    assert check(BOWL, "bounds", y_enclosure=dual, lower=bound, convexity=convexity())
    rejection(BOWL, "bounds", y_enclosure=dual, lower=bound + TINY, convexity=convexity())


def test_a_ray_and_its_directions_must_meet_no_curvature():
    trough = program(None, c=[-1, -1], Q=[[HAIR, 0], [0, 0]])
    assert check(trough, "unbounded", x=[0, 0], ray=[0, 1])
    assert check(trough, "unbounded", x=[5, 0], ray=[0, 1], directions=[[0, 1]])
    assert "curvature at variable 0" in rejection(trough, "unbounded", x=[0, 0], ray=[HAIR, 1])
    assert "curvature" in rejection(trough, "unbounded", x=[0, 0], ray=[0, 1], directions=[[1, 0]])
    # Minimise -u + v^2 with v >= u^2 / 2: the direction that the parabola needs is not free.
    parabola = program([[0, 1], [0, 0], [1, 0]], [0, 1, 0], [-1, 0], rows="QR 3", Q=[[0, 0], [0, 2]])
    assert "curvature" in rejection(parabola, "unbounded", x=[0, 0], ray=[1, 0], directions=[[0, 1]])


def test_infeasibility_and_no_interior_ignore_the_objective():
    for b, claim in ((-1, "infeasible"), (0, "no-interior")):
        problem = program([[-1]], [b], [3], "L+ 1", "L+ 1", Q=[[-1]])
        assert check(problem, claim, y=[1])
        assert "1 are needed" in rejection(problem, claim, y=[1, 0])


@pytest.mark.parametrize(("cone", "sign"), [("L- 1", 1), ("L+ 1", -1)])
def test_a_quadratic_row_is_its_squares(cone, sign):
    disc = program([[0, 0]], [-2 * sign], [-1, -1], rows=cone, quadratic_rows={0: np.eye(2, dtype=int) * 2 * sign})
    y = [Fraction(-sign, 2), *DISC_Y[1:]]
    fields = {"x": DISC_X, "y": y, "lower": -2, "upper": -2, "gap": 0, "squares": [squares(0, EYE, [1, 1])]}
    assert check(disc, "optimal", **fields)
    assert to_json(from_json(document(disc, "optimal", **fields)))["squares"][0]["factor"]["rows"] == [0, 1]
    rejection(disc, "optimal", **fields | {"x": [1 + TINY, 1, 1, 1]})
    rejection(disc, "optimal", **fields | {"x": [1, 1, 1 + TINY, 1]})
    rejection(disc, "optimal", **fields | {"lower": -2 + TINY})


@pytest.mark.parametrize(
    ("forged", "reason"),
    [
        ([], "each quadratic row once"),
        ([squares(0, EYE, [1, 1])] * 2, "each quadratic row once"),
        ([squares(1, EYE, [1, 1])], "each quadratic row once"),
        ([squares(-1, EYE, [1, 1]), squares(0, EYE, [1, 1])], "each quadratic row once"),
        ([squares(0, EYE, [1, 1 + HAIR])], "leave out"),
        ([squares(0, EYE, [1, 1 + HAIR], slack=1)], "leave out"),
        ([squares(0, EYE, [1, 1 - HAIR])], "the slack"),
        ([squares(0, EYE, ["1/2", "1/2"], slack=1 - HAIR)], "the slack"),
        ([squares(0, [[1, HAIR], [0, 1]], [1, 1])], "leave out"),
        ([squares(0, [[1, 0]], [1], slack=10**9)], "the slack"),
        ([squares(0, EYE, [1, 1], slack=-HAIR)], "negative"),
        ([squares(0, [*EYE, [1, 0]], [2, 1, -1])], "positive"),
        ([squares(0, [*EYE, [1, 0]], [1, 1, 0])], "positive"),
        ([squares(0, EYE, []) | {"factor": sparse([[0, 0]]) | {"shape": [0, 2]}}], "positive"),
        ([squares(0, EYE, [1])], "wrong shape"),
        ([squares(0, [[1], [1]], [1, 1])], "wrong shape"),
        ([squares(0, [[1, 0, 0], [0, 1, 0]], [1, 1])], "wrong shape"),
    ],
)
def test_forged_squares(forged, reason):
    assert reason in rejection(DISC, "feasible", x=DISC_X, squares=forged)


def test_with_slack_points_get_the_larger_sum_and_multipliers_the_smaller():
    loose = {"squares": [squares(0, EYE, ["1/4", "1/4"], slack=15)]}  # radii sqrt(1/2) and sqrt(8)
    assert check(DISC, "feasible", x=["1/2", "1/2", 1, 1], **loose)
    rejection(DISC, "feasible", x=[Fraction(1, 2) + TINY, "1/2", 1, 1], **loose)
    y = [-1, 1, "1/2", -1, 1, "1/2", -1]
    assert check(DISC, "bounds", y=y, lower=-4, **loose)
    rejection(DISC, "bounds", y=y, lower=-4 + TINY, **loose)
    # With x0 >= 1 the inner disc is empty, and with x0 + x1 >= 1 it has no interior. The true one has both.
    for row, claim, y in (
        ([1, 0], "infeasible", [-1, 8, 1, 32, -8, 1, 0, 0]),
        ([1, 1], "no-interior", [-1, 4, *[1, 8, -4] * 2]),
    ):
        cut, small = (
            program([[0, 0], row], [-2, -1], rows="L- 1, L+ 1", quadratic_rows={0: [[q, 0], [0, q]]}) for q in (2, 8)
        )
        assert check(small, claim, y=y, squares=[squares(0, EYE, [4, 4])])
        rejection(cut, claim, y=y, **loose)


def test_one_row_with_slack_is_enough_to_part_the_two_programs():
    problem = program([[0], [0]], [-1, -9], rows="L- 2", quadratic_rows={0: [[2]], 1: [[2]]})
    parts = [squares(0, [[1]], ["1/4"], slack=3), squares(1, [[1]], [1])]
    assert check(problem, "feasible", x=[1, 1, 1], squares=parts)
    rejection(problem, "feasible", x=[2, 1, 4], squares=parts)


def test_the_objective_may_be_squares_too_or_stay_beside_them():
    lifted = {"squares": [squares(-1, EYE, [1, 1])], "lower": 2, "upper": 2, "gap": 0}
    assert check(BOWL, "optimal", x=[1] * 4, y=[2, *[1, 2, -2] * 2], **lifted)
    both = program([[0]], [-1], [-4], rows="L- 1", Q=[[2]], quadratic_rows={0: [[2]]})  # x^2 - 4x with x^2 <= 1
    fields = {"x": [1, 1], "y": [-1, 1, 2, -2, 1, 0], "lower": -3, "upper": -3, "gap": 0, "convexity": convexity()}
    assert check(both, "optimal", squares=[squares(0, [[1]], [1])], **fields)
    assert "each quadratic row" in rejection(both, "feasible", x=[1, 1], squares=[squares(-1, [[1]], [1])])


def test_a_certificate_cannot_choose_the_scale_that_eps_is_measured_in():
    plain = {"x": [0, 0, "1/2", "1/2"], "ledger": {"method": "general", "cuts": []}}
    assert check(DISC, "interior", squares=[squares(0, EYE, [1, 1])], **plain)
    for other in (
        squares(0, [["1e-9", 0], [0, 1]], ["1e18", 1]),
        squares(0, [[0, 1], [1, 0]], [1, 1]),
        squares(0, [*EYE, [0, 0]], [1, 1, "1e18"]),
        squares(0, EYE, [1, 1], slack=1),
    ):
        assert "standard squares" in rejection(DISC, "interior", squares=[other], **plain)
    both = program([[0]], [-1], rows="L- 1", Q=[[2]], quadratic_rows={0: [[2]]})
    parts = [squares(row, [[1]], [1]) for row in (-1, 0)]
    assert "standard squares" in rejection(both, "interior", squares=parts, **plain)


def test_the_digest_of_the_first_release_is_for_exact_claims_only():
    def judge(problem, claim, **fields):
        return report_of(problem, from_json(document(as_first_read(problem)[0], claim, **fields)))

    assert judge(BOWL, "optimal", x=[1] * 4, y=[2, *[1, 2, -2] * 2], lower=2, upper=2, gap=0)
    # In cones, x^2 / 10^9 + 1 / 10^9 <= 0 has a coefficient of 1, by which its right side could move much too far.
    empty = program([[0]], ["1e-9"], rows="L- 1", quadratic_rows={0: [["2e-9"]]})
    nearby = judge(empty, "feasible-nearby", x=[0, 0], within="1e-9", shift=shift(["-1e-9", 0, 0, 0], [0, 0]))
    # Here a relative change makes the row indefinite, and no change of its one square does.
    thin = program([[0, 0]], [1], rows="L- 1", quadratic_rows={0: [[2, 2], [2, 2]]})
    robust = judge(thin, "feasible", x=[0, 0, 0], robust="1e-9")
    assert "digests differ" in str(nearby) and "digests differ" in str(robust)


def test_the_digest_holds_every_quadratic():
    certificate = from_json(document(BOWL, "feasible", x=[1, 1]))
    others = [program([[1, 1]], [-2], rows="L+ 1", **part) for part in ({}, {"Q": [[2, 0], [0, -2]]})]
    others.append(program([[1, 1]], [-2], rows="L+ 1", quadratic_rows={0: [[-2, 0], [0, -2]]}))
    assert all("digests differ" in str(report_of(other, certificate)) for other in others)
    assert report_of(others[1], replace(certificate, digest=others[1].digest))


def test_a_condition_number_needs_the_standard_squares_too():
    scaled, condition = squares(0, [[2, 0], [0, 1]], ["1/4", 1]), document(DISC, "optimal")
    reason = rejection(DISC, "interior", x=[0, 0, "1/2", "1/2"], squares=[scaled], condition=condition)
    assert "standard squares" in reason


def test_enclosed_multipliers_obey_the_dual_cones():
    problem = program([[1, 1]], [2], Q=[[2, 0], [0, 2]])  # x0 + x1 = -2
    fields = {"lower": 2, "convexity": convexity()}
    assert check(problem, "bounds", y_enclosure=enclosure([-2, -1, -1]), **fields)
    assert "multiplier of variable 0" in rejection(problem, "bounds", y_enclosure=enclosure([-2, 0, -1]), **fields)
    assert "multiplier of row 0" in rejection(BOWL, "bounds", y_enclosure=enclosure([-2, -1, -1]), **fields)
    half = program(None, c=[0, 0], Q=[[2, 0], [0, 0]])
    assert "multiplier of variable 1" in rejection(half, "bounds", y_enclosure=enclosure([0, 1]), **fields)


def test_the_quadratic_follows_its_variables_onto_a_face():
    # The points are (2, 2) on a ray, and the matrix with only its last entry, which the face puts first.
    on_ray = program(None, variables="Q 2", Q=[[0, 0], [0, 2]]), enclosure([2, 0], cut=[0, 1], ray=[1, 1])
    corner = enclosure([2, 0, 0], cut=[0, 1, 2], ray=[0, 0, 1])
    for problem, point in (on_ray, (program(None, variables="PSD 3", Q=np.diag([0, 0, 2])), corner)):
        assert check(problem, "bounds", x_enclosure=point, upper=4)
        rejection(problem, "bounds", x_enclosure=point, upper=4 - TINY)


@pytest.mark.parametrize(("cone", "sign"), [("L- 1", 1), ("L+ 1", -1)])
def test_a_solution_is_measured_on_the_quadratic_row_and_its_tangent(cone, sign):
    problem = program([[sign]], [-12 * sign], [-7], rows=cone, quadratic_rows={0: [[2 * sign]]})  # x^2 + x <= 12
    report = check_solution(problem, Solution("test", "optimal", x=Vector.of([3]), y=Vector.of([-sign])))
    assert report and report.lower == report.upper == -21
    assert [violation.size for violation in check_solution(problem, [4]).violations] == [8]
