"""The family whose planted answer is the one that was meant, before its data were rounded."""

from fractions import Fraction
from itertools import islice
from random import Random

import pytest
import z3

import certsoc
from certsoc.model.problem import conic_of
from certsoc.study import generate, peers, run, verdict
from certsoc.study.families.catalogue import recipe
from certsoc.study.families.rounded import MEANT

OTHERS = {"digits": 2, "order": None, "rows": None, "depth": 1, "density": 1}
GAP = Fraction(1, 10**6)
ROW = {"family": "rounded", "kind": "equation", "planted": "optimal", "planted_value": Fraction(2)}


def exact_minimum(problem):
    """Of a linear program, by z3. None if it is infeasible or unbounded."""
    conic, x = conic_of(problem), z3.RealVector("x", problem.shape[1])
    rows = [z3.RealVal(offset) for offset in conic.b.fractions()]
    for i, j, entry in zip(conic.a.row, conic.a.col, conic.a.entries.fractions(), strict=True):
        rows[i] += entry * x[j]
    cones = [name for name, size in problem.variable_cones for _ in range(size)]
    solver = z3.Optimize()
    solver.add(*(row == 0 for row in rows), *(v >= 0 for v, cone in zip(x, cones, strict=True) if cone == "L+"))
    least = solver.minimize(z3.Sum([cost * v for cost, v in zip(conic.c.fractions(), x, strict=True)]))
    if solver.check() == z3.unsat or "oo" in str(least.value()):
        return None
    return Fraction(least.value().as_string())


@pytest.mark.parametrize("kind", MEANT)
@pytest.mark.parametrize("blocks", [1, 2, 9])
def test_the_value_is_the_exact_optimum_before_rounding(kind, blocks):
    meant = MEANT[kind](Random(5), recipe("rounded", kind, blocks=blocks, dim=1, seed=5, **OTHERS))
    assert exact_minimum(meant.problem()) == generate("rounded", kind=kind, blocks=blocks, dim=1, seed=5).value


@pytest.mark.parametrize("kind", MEANT)
@pytest.mark.parametrize("shape", [{"dim": 1}, {"dim": 2, "blocks": 1}, {"dim": 3}, {"blocks": 30, "density": 0.1}])
def test_a_float_solver_finds_the_meant_value(kind, shape):
    for seed in range(3):
        instance = generate("rounded", kind=kind, digits=0, seed=seed, **shape)
        assert instance.status == "optimal"
        assert peers.clarabel(instance.problem)["objective"] == pytest.approx(float(instance.value), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("kind", MEANT)
def test_rounding_decides_the_exact_answer_for_many_seeds(kind):
    instances = (generate("rounded", kind=kind, blocks=8, dim=1, seed=seed) for seed in range(10))
    answers = ((exact_minimum(instance.problem), instance.value) for instance in instances)
    moved = (meant for exact, meant in answers if exact is None or abs(exact - meant) > 1e-4 * max(1, abs(meant)))
    assert len(list(islice(moved, 4))) == 4


@pytest.mark.parametrize("kind", MEANT)
@pytest.mark.parametrize("digits", [0, 250])
def test_the_data_are_floats_that_the_meant_point_nearly_meets(kind, digits, tmp_path):
    instance = generate("rounded", kind=kind, digits=digits, blocks=3)
    conic = conic_of(instance.problem)
    assert all(Fraction(float(v)) == v for part in (conic.a.entries, conic.b, conic.c) for v in part.fractions())
    a, x = conic.a.floats, [*map(float, instance.point)]
    assert (abs(a @ x + conic.b.floats()) <= 1e-14 * (abs(a) @ [*map(abs, x)])).all()
    assert conic.c.floats() @ x == pytest.approx(float(instance.value))
    certsoc.write(instance.problem, tmp_path / "a.cbf")
    assert certsoc.read(tmp_path / "a.cbf").digest == instance.problem.digest


def is_meant(answer, instance):
    room = GAP * max(1, abs(instance.value))
    return all(end is not None and abs(end - instance.value) <= room for end in (answer.lower, answer.upper))


@pytest.mark.parametrize("kind", MEANT)
@pytest.mark.parametrize(
    ("shape", "seeds"), [({"dim": 1, "blocks": 8}, 2), ({"dim": 3, "blocks": 3}, 2), ({"order": 3, "blocks": 1}, 1)]
)
def test_no_answer_misses_the_meant_value_in_silence(kind, shape, seeds):
    for seed in range(seeds):
        instance = generate("rounded", kind=kind, seed=seed, **shape)
        exact = certsoc.solve(instance.problem)
        if exact.fragile is not None:
            assert is_meant(exact.fragile, instance) and certsoc.check(instance.problem, exact.fragile.certificate)
            assert any("--within" in line for line in exact.lines)
        elif exact.status == "undecided":
            assert "--within" in exact.reason
        else:
            assert is_meant(exact, instance), instance.name
        assert is_meant(certsoc.solve(instance.problem, within="1e-9"), instance), instance.name


def measured(status, bounds, nearby):
    """A row with these exact bounds, and with these for nearby data."""
    row = ROW | {"status": status, "nearby_status": nearby and "optimal-nearby"}
    for prefix, ends in (("", bounds), ("nearby_", nearby)):
        row |= {prefix + side: end and Fraction(end) for side, end in zip(("lower", "upper"), ends or (), strict=False)}
    return row


@pytest.mark.parametrize(
    ("status", "bounds", "nearby", "expected"),
    [
        ("optimal", ("2.000000000001", "2.000000000001"), None, "right"),
        ("optimal", ("2.0001", "2.0001"), None, "wrong"),
        ("infeasible", None, None, "wrong"),
        ("unbounded", None, ("1.9999999", "2.0000001"), "right"),
        ("optimal", ("3", "3"), ("2", "2"), "right"),
        ("infeasible", None, ("2.1", "2.1"), "wrong"),
        ("infeasible", None, ("1", "3"), "wrong"),
        ("infeasible", None, (None, "2"), "wrong"),
        ("optimal-nearby", ("2", "2"), None, "right"),
        ("optimal-nearby", ("3", "3"), None, "wrong"),
        ("undecided", ("1", None), None, "no answer"),
        ("undecided", None, ("2", "2"), "right"),
    ],
)
def test_we_are_right_if_the_exact_or_the_nearby_bounds_give_the_meant_value(status, bounds, nearby, expected):
    assert verdict.of_ours(measured(status, bounds, nearby), GAP) == expected


def test_a_study_saves_the_nearby_answer(tmp_path):
    ours, peer = run(tmp_path, family="rounded", kind="marginals", dim=1, peers="clarabel", workers=1)
    assert (ours["status"], ours["nearby_status"], ours["verdict"]) == ("infeasible", "optimal-nearby", "right")
    assert ours["reason"].startswith("fragile: optimal for data within ") and "with the value 23.249" in ours["reason"]
    assert [ours["nearby_lower"], ours["nearby_upper"]] == pytest.approx([ours["planted_value"]] * 2)
    assert (peer["status"], peer["verdict"]) == ("optimal", "right")


def test_a_peer_is_judged_by_the_meant_value():
    ours = [{"status": "infeasible", "verdict": "right"}]
    assert verdict.of_peer(ROW | {"status": "optimal", "objective": 2.0}, ours) == "right"
    assert verdict.of_peer(ROW | {"status": "infeasible"}, ours) == "wrong"
