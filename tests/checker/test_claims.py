"""Each claim with vectors written out: accepted when planted true, and rejected when false by a hair."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from check_support import DUAL, TINY, check, document, dot, enclosure, inside, opposite_ray, program, rejection
from gmpy2 import mpq, mpz
from support import ROOT

from certsoc import InputError
from certsoc.drivers import check as api
from certsoc.exact import Vector, objects
from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of

# Zero, points inside, points on the boundary in orthogonal pairs, and points outside.
POINTS = [
    ("F", [[0], [1], [-1]]),
    ("L=", [[0], [TINY], [-TINY]]),
    ("L+", [[0], [TINY], [-TINY]]),
    ("L-", [[0], [TINY], [-TINY]]),
    ("Q", [[0], [TINY], [-TINY]]),
    ("Q", [[0, 0], [2, 1], [1, 1], [1, -1], [-1, 1], [0, 1]]),
    ("QR", [[0, 0], [1, 1], [1, 0], [0, 1], [-1, 0], [2, -1]]),
    ("Q", [[0, 0, 0], [5 + TINY, 3, 4], [5, 3, 4], [5, -3, -4], [-5, -3, -4], [0, 4, -3], [5 - TINY, 3, 4]]),
    ("QR", [[0, 0, 0], [1, 2, 2 - TINY], [1, 2, 2], [2, 1, -2], [-1, -2, -2], [1, -2, 0], [1, 2, 2 + TINY]]),
]
each_cone = pytest.mark.parametrize(("cone", "points"), POINTS, ids=[f"{c}{len(p[0])}" for c, p in POINTS])
DISC = program([[1, 0, 0], [0, 0, 1]], [-1, "-0.6"], [0, 1, 0], "Q 3", "L= 1, L+ 1", sense="max", constant="0.5")
DISC_PROOF = {"x": [1, "0.8", "0.6"], "y": ["-1.25", "0.75"], "lower": "1.3", "upper": "1.3", "gap": 0}


def admissible(cone, state, v):
    return inside(cone, v) if state == "whole" else dot(state, v) >= 0


def narrowed(cone, state, v):
    """The state of one block: "whole", or a ray, which may be zero."""
    if state != "whole":
        return state if dot(state, v) == 0 else [0] * len(v)
    if cone in ("F", "L=") or not any(v):
        return "whole"
    return [0] * len(v) if inside(cone, v, strictly=True) else opposite_ray(cone, v)


def last_state(cone, chain):
    state = "whole"
    for v in chain:
        if not admissible(cone, state, v):
            return None
        state = narrowed(cone, state, v)
    return state


@each_cone
def test_points_as_variables_and_as_rows(cone, points):
    block = f"{cone} {len(points[0])}"
    for v, claim in itertools.product(points, ["feasible", "interior"]):
        expected = inside(cone, v, claim == "interior")
        assert bool(check(program(None, variables=f"Q 2, {block}, L+ 1"), claim, x=[2, 1, *v, 1])) == expected
        as_rows = program([[1]] * len(v), [t - 3 for t in v], rows=block)
        assert bool(check(as_rows, claim, x=[3])) == expected


@each_cone
def test_no_interior_needs_a_nonzero_multiplier_on_a_proper_block(cone, points):
    size = len(points[0])
    as_variables = program(-np.eye(size), variables=f"{cone} {size}")
    as_rows = program(np.zeros((size, 0)), rows=f"{cone} {size}")
    for v in points:
        expected = cone not in DUAL and inside(cone, v) and any(v)
        assert bool(check(as_variables, "no-interior", y=v)) == expected
        assert bool(check(as_rows, "no-interior", y=v)) == expected


def test_no_interior_and_the_sign_of_b():
    assert check(program([[1]], [TINY], variables="L+ 1"), "no-interior", y=[-1])
    assert check(program([[0]], [1]), "no-interior", y=[-TINY])
    message = rejection(program([[1]], [-TINY], variables="L+ 1"), "no-interior", y=[-1])
    assert message == "-b'y is violated by 1e-30"
    problem = program([[1, -1], [1, 0], [0, 0]], variables="L+ 2", rows="L= 2, L+ 1")
    assert rejection(problem, "no-interior", y=[-2, 0, 0]) == "the multiplier of variable 1 is violated by 2"
    assert rejection(problem, "no-interior", y=[0, 0, -3]) == "the multiplier of row 2 is violated by 3"


@each_cone
def test_chains_of_faces_agree_with_fractions(cone, points):
    size, dual = len(points[0]), DUAL.get(cone, cone)
    as_variables = program(-np.eye(size), variables=f"{cone} {size}")
    as_rows = program(np.zeros((size, 0)), rows=f"{cone} {size}")
    rng = random.Random(size)
    for length in range(3):
        for chain in itertools.product(points, repeat=length):
            state = last_state(dual, chain)
            for y in points if state is not None else points[:1]:
                expected = state is not None and admissible(dual, state, y)
                report = check(rng.choice([as_variables, as_rows]), "bounds", lower=0, y=y, faces=chain)
                assert bool(report) == expected, (chain, y)


@each_cone
def test_chains_of_directions_agree_with_fractions(cone, points):
    problem = program(None, c=[-1] + [0] * len(points[0]), variables=f"F 1, {cone} {len(points[0])}")
    rng = random.Random(0)
    for length in range(3):
        for chain in itertools.product(points, repeat=length):
            state = last_state(cone, chain)
            for ray in points if state is not None else points[:1]:
                on_ray = state not in (None, "whole") and any(state)
                for x in points[:4] if on_ray and length == 1 else [rng.choice(points[:4])]:
                    expected = state is not None and inside(cone, x) and admissible(cone, state, ray)
                    if expected and on_ray:
                        expected = dot(state, x) > 0 or all(inside(cone, v) for v in [*chain, ray])
                    directions = [[0, *v] for v in chain]
                    report = check(problem, "unbounded", x=[7, *x], ray=[1, *ray], directions=directions)
                    assert bool(report) == expected, (x, chain, ray)


@pytest.mark.parametrize(
    ("cones", "x", "message"),
    [
        ("L+ 2", [1, "-0.25"], "variable 1 is violated by 0.25"),
        ("L- 2", [-1, "1e-400"], "variable 1 is violated by 1e-400"),
        ("F 1, L= 1", [1, -3], "variable 1 must be 0, and is -3"),
        ("F 1, Q 3", [0, 4, 3, 4], "the cone Q of dimension 3 at variable 1 is violated by 1"),
        ("Q 3", [5 - TINY, 3, 4], "the cone Q of dimension 3 at variable 0 is violated by 1e-30"),
        ("Q 3", [-5, 3, 4], "the cone Q of dimension 3 at variable 0 is violated by 10"),
        ("Q 3", [5, 3, 4], "the cone Q of dimension 3 at variable 0 is on the boundary, not strictly inside"),
        ("QR 3", ["0.5", "1.5", 2], "the cone QR of dimension 3 at variable 0 is violated by 0.707"),
        ("QR 3", [-2, -1, 2], "the cone QR of dimension 3 at variable 0 is violated by 4.24"),
        ("L+ 2", [1], "the vector has 1 entries, where 2 are needed"),
        ("L+ 2", [1, 1, 1], "the vector has 3 entries, where 2 are needed"),
    ],
)
def test_a_rejection_says_where_and_by_how_much(cones, x, message):
    assert rejection(program(None, variables=cones), "interior", x=x) == message


def test_a_rejection_uses_the_name_of_the_row():
    problem = program([[1], [2]], [-1, "-2.5"], row_names=["supply", "demand"])
    assert rejection(problem, "feasible", x=[1]) == "row demand must be 0, and is -0.5"


@pytest.mark.parametrize("sense", ["min", "max"])
def test_bounds_are_tight_in_both_senses(sense):
    sign = 1 if sense == "min" else -1
    problem = program([[2]], [-6], [4 * sign], "L+ 1", "L+ 1", sense=sense, constant=5)  # x >= 3
    reached, barrier = ("upper", "lower")[::sign]
    for side, witness, value in [(reached, {"x": [4]}, 5 + 16 * sign), (barrier, {"y": [1]}, 5 + 6 * sign)]:
        outward = TINY if side == "upper" else -TINY
        assert getattr(check(problem, "bounds", **witness, **{side: value}), side) == value
        assert check(problem, "bounds", **witness, **{side: value + outward})
        assert "claims 1e-30 more" in rejection(problem, "bounds", **witness, **{side: value - outward})
        assert "come together" in rejection(problem, "bounds", **witness)
        assert "come together" in rejection(problem, "bounds", **witness, lower=-99, upper=99)
    assert "row 0 is violated by 2" in rejection(problem, "bounds", x=[2], **{reached: 99 * sign})
    assert "multiplier of variable 0" in rejection(problem, "bounds", y=[2 + TINY], **{barrier: -99 * sign})
    assert "multiplier of row 0" in rejection(problem, "bounds", y=[-TINY], **{barrier: -99 * sign})
    assert "y has 2 entries" in rejection(problem, "bounds", y=[1, 1], **{barrier: -99 * sign})


@pytest.mark.parametrize(("lower", "upper", "gap"), [("-0.25", "0.25", "1/2"), (-4, 1, "5/4"), (-1, 5, "6/5")])
def test_the_gap_is_relative_to_the_larger_bound_or_to_one(lower, upper, gap):
    problem, proof = program(None, c=[1], variables="L+ 1"), {"x": [0], "y": [], "lower": lower, "upper": upper}
    assert check(problem, "optimal", **proof, gap=gap)
    assert "the gap between the bounds" in rejection(problem, "optimal", **proof, gap=Fraction(gap) - TINY)


def test_the_report_of_an_optimum():
    report = check(DISC, "optimal", **DISC_PROOF | {"upper": "4/3", "gap": 1})
    assert (report.claim, report.lower, report.upper) == ("optimal", Fraction(13, 10), Fraction(4, 3))
    assert str(report).split("\n  ") == [
        "valid",
        "proved: the optimal value lies between the bounds",
        "lower bound: 1.3",
        "upper bound: 1.333333334",
        "evidence: x in exact rationals, y in exact rationals",
    ]
    third = program([[3]], [-1], [1])
    assert "lower bound: 0.3333333333" in check(third, "bounds", y=["1/3"], lower="1/3").lines


def test_only_a_proof_about_a_relaxation_says_so():
    assert "relaxation" in check(program([[2]], [-1], integers=[0]), "feasible", x=["0.5"]).lines[-1]
    assert "relaxation" not in str(check(program([[2]], [-1]), "feasible", x=["0.5"]))


def test_a_farkas_ray_ignores_the_objective():
    def interval(width):
        return program([[1], [1]], [-1, -1 - width], [5], rows="L+ 1, L- 1")

    assert check(interval(-TINY), "infeasible", y=[1, -1])
    assert rejection(interval(0), "infeasible", y=[1, -1]) == "b'y must be negative, and is 0"
    assert rejection(interval(2), "infeasible", y=[1, -1]) == "b'y must be negative, and is 2"
    assert "variable 0 must be 0" in rejection(interval(-1), "infeasible", y=[1, -2])


def test_weak_infeasibility_needs_its_face():
    def asymptote(offset):  # 2pq >= w^2 with w = 1 and p = offset
        return program([[1, 0, 0], [0, 0, 1]], [-offset, -1], variables="QR 3")

    proof = {"y": [0, 1], "faces": [[-1, 0]]}
    assert check(asymptote(0), "infeasible", **proof)
    assert "violated" in rejection(asymptote(0), "infeasible", y=[0, 1])
    assert rejection(asymptote(TINY), "infeasible", **proof) == "face 0 has b'y > 0"
    assert "face 0 has 1 entries" in rejection(asymptote(0), "infeasible", y=[0, 1], faces=[[-1]])


def test_a_face_cuts_only_its_own_blocks():
    problem = program(-np.eye(6), variables="Q 3, Q 3")
    faces = [[3, 3, 0, 0, 0, 0], [0, 0, 0, 1, 0, 1], [0, 0, 0, 1, 0, 0]]
    assert check(problem, "bounds", lower=0, faces=faces, y=[0, 0, 9, -1, 0, 0])
    message = rejection(problem, "bounds", lower=0, faces=faces, y=[0, 2, 9, 0, 0, 0])
    assert message == "the multiplier of variable 0: its block points away from the exposed ray by 2"


def test_an_improving_ray():
    problem = program([[1, -1]], [-5], [1, -2], "L+ 2", "L+ 1")  # u >= v + 5
    assert check(problem, "unbounded", x=[5, 0], ray=[1, 1])
    assert check(problem, "unbounded", x=[5, 0], ray=[2 - TINY, 1])
    assert "does not improve" in rejection(problem, "unbounded", x=[5, 0], ray=[2, 1])
    assert rejection(problem, "unbounded", x=[5, 0], ray=[1, 3]) == "along the ray, row 0 is violated by 2"
    assert rejection(problem, "unbounded", x=[4, 0], ray=[1, 1]) == "row 0 is violated by 1"
    assert check(program(None, c=[1], variables="L+ 1", sense="max"), "unbounded", x=[0], ray=[1])
    assert not check(program(None, c=[1], variables="L- 1", sense="max"), "unbounded", x=[0], ray=[-1])


def test_unbounded_along_a_parabola():
    def parabola(cost=0, q=1):  # minimise cost v - u with 2 v q >= u^2
        return program([[0, 1], [0, 0], [1, 0]], [0, q, 0], [-1, cost], rows="QR 3")

    proof = {"x": [0, 0], "ray": [1, 0], "directions": [[0, 1]]}
    assert check(parabola(), "unbounded", **proof)
    assert check(parabola(q=TINY), "unbounded", **proof)
    assert "violated" in rejection(parabola(), "unbounded", x=[0, 0], ray=[1, 0])
    assert "makes the objective worse" in rejection(parabola(cost=TINY), "unbounded", **proof)
    assert "cone at row 0 back inside" in rejection(parabola(q=0), "unbounded", **proof)  # here u = 0 is forced
    assert "does not improve" in rejection(parabola(), "unbounded", **proof | {"ray": [0, 1]})
    assert "direction 0 has 1 entries" in rejection(parabola(), "unbounded", **proof | {"directions": [[1]]})
    for name in ("x", "ray"):
        enclosed = {key: value for key, value in proof.items() if key != name}
        enclosed[f"{name}_enclosure"] = enclosure(proof[name])
        assert "must be written out" in rejection(parabola(), "unbounded", **enclosed)


def test_directions_are_measured_without_b():
    bounded = program([[-1, 0]], [5], [-1, 0], rows="L+ 1")  # u <= 5
    assert not check(bounded, "unbounded", x=[0, 0], directions=[[0, 1]], ray=[1, 0])


def test_the_ray_does_not_narrow_the_face_of_the_directions():
    problem = program(None, c=[0, 0, -1], variables="QR 3")
    assert not check(problem, "unbounded", x=[0, 0, 0], directions=[[1, 0, 0]], ray=[0, 1, 1])
    assert check(problem, "unbounded", x=[0, 1, 0], directions=[[1, 0, 0]], ray=[0, 1, 1])


def test_problems_without_rows_or_variables():
    nothing = program(None, constant=3)
    assert check(nothing, "interior", x=[])
    assert check(nothing, "optimal", x=[], y=[], lower=3, upper=3, gap=0, faces=[[]])
    assert check(nothing, "optimal", x_enclosure=enclosure([]), y_enclosure=enclosure([]), lower=3, upper=3, gap=0)
    for claim in ("no-interior", "infeasible"):
        assert not check(nothing, claim, y=[])
        assert not check(nothing, claim, y_enclosure=enclosure([]))
    assert not check(nothing, "unbounded", x=[], ray=[], directions=[[]])
    assert check(program(np.zeros((1, 0)), [-1], rows="L+ 1"), "infeasible", y=[1])
    assert not check(program(np.zeros((1, 0)), [1]), "feasible", x_enclosure=enclosure([], equations=[0], radius=9))


FIELDS = {
    "interior": ("x", "ledger condition"),
    "no-interior": ("y", "ledger"),
    "no-eps-interior": ("eps ledger", ""),
    "feasible": ("x", ""),
    "optimal": ("x y lower upper gap", "faces"),
    "bounds": ("", "x y lower upper faces"),
    "infeasible": ("y", "faces"),
    "unbounded": ("x ray", "directions"),
}


@pytest.mark.parametrize("claim", FIELDS)
def test_a_claim_has_exactly_its_fields(claim):
    values = DISC_PROOF | {"eps": 1, "ray": [], "faces": [[]], "directions": [[]]}
    values |= {"ledger": {"method": "paper", "cuts": []}, "condition": document(DISC, "optimal")}
    needed, optional = (names.split() for names in FIELDS[claim])
    fields = {name: values[name] for name in needed}
    for name in needed:
        assert rejection(DISC, claim, **{key: fields[key] for key in fields if key != name}).endswith(f"needs {name}")
    for name in values.keys() - {*needed, *optional}:
        assert rejection(DISC, claim, **fields, **{name: values[name]}).endswith(f"has no use for {name}")


def test_certificates_that_say_nothing_or_something_else():
    assert "states nothing" in rejection(DISC, "bounds")
    assert "faces need a y" in rejection(DISC, "bounds", x=DISC_PROOF["x"], lower=0, faces=[[9, 9]])
    assert "there is no claim" in rejection(DISC, "solved", x=DISC_PROOF["x"])
    for digest in (program(None).digest, DISC.digest[:-1], DISC.digest + "0"):
        assert "another problem" in rejection(DISC, "optimal", **DISC_PROOF, digest=digest)


@pytest.mark.parametrize(
    "x",
    [
        Vector(objects([1.0, 1])),
        Vector(objects([np.int64(1), 1])),
        Vector(np.array([2**32, 1])),
        Vector(objects([-1, -1]), 0),
        Vector(objects([1, 1]), -1),
        Vector(objects([1, 1]), 1.0),
    ],
)
def test_a_slip_of_the_search_cannot_bring_in_inexact_numbers(x):
    problem = program(None, variables="L+ 2")
    good = from_json(document(problem, "bounds", x=[1, 1], upper=0, y=[], lower=0))
    assert report_of(problem, replace(good, x=Vector(objects([mpq(1, 3), 1])), upper=mpz(0), lower=0))
    for bad in (replace(good, x=x), replace(good, faces=(x,)), replace(good, upper=0.5)):
        assert "exact" in report_of(problem, bad).lines[0]


def test_a_long_number_is_refused_before_it_spreads(monkeypatch):
    problem = program(np.ones((100, 50)), [1] * 100, rows="F 100")
    monkeypatch.setenv("CERTSOC_MAX_BYTES", str(5 * 10**5))
    assert check(problem, "feasible", x=["9" * 1000] + [0] * 49)
    for fields in (
        {"x": ["9" * 2500] + [0] * 49},
        {"x": ["1/" + "9" * 2500] * 50},
        {"x_enclosure": enclosure([0] * 50, [0], radius="9" * 2500)},
    ):
        with pytest.raises(InputError, match="CERTSOC_MAX_BYTES"):
            check(problem, "feasible", **fields)


def test_the_entry_point(tmp_path):
    path = ROOT / "tests" / "samples" / "disc.optimal.json"
    assert api.check(DISC, path) and api.check(DISC, str(path))
    (tmp_path / "point.json").write_text('{"x": [1, 0, 1]}')
    assert api.check(DISC, tmp_path / "point.json").claim == "feasible"
    assert not api.check(DISC, path, interior=True)
    assert api.check(DISC, path.with_name("disc.interior.json"), interior=True)
    assert not api.check(DISC, None)
    assert not api.check(program([[2]], [-1], integers=[0]), ["0.5"])
    with pytest.raises(InputError, match="expected a Problem"):
        api.check("disc.cbf", path)


def test_a_rejection_does_not_depend_on_the_callers_gmpy2_context():
    with gmpy2.context(precision=2, trap_inexact=True):
        assert "violated by 0.41" in rejection(program(None, variables="Q 3"), "feasible", x=[1, 1, 1])


def test_a_ray_is_named_beside_a_matrix():
    problem = program([[1, -1, 0]], [0], [-2, 0, 0], "Q 2, PSD 1")
    assert "points away from the exposed ray by 2" in rejection(problem, "bounds", faces=[[-1]], y=[0], lower=0)
