"""The planted answers, checked with plain fractions and with z3."""

import json
from fractions import Fraction
from math import prod

import pytest
import z3
from click.testing import CliRunner
from planted_data import EVERY_KIND, Data, dot, possible

from certsoc import InputError
from certsoc.model.problem import conic_of
from certsoc.study.families.catalogue import FAMILIES, generate

TINY = {"blocks": 1, "dim": 1, "rows": 1, "digits": 1}


@pytest.mark.parametrize(("family", "kind"), EVERY_KIND)
@pytest.mark.parametrize(
    "shape", [{"dim": 1}, {"dim": 2, "depth": 2}, {"dim": 3, "depth": 3}, {"dim": 6, "density": 0.1}]
)
def test_the_planted_point_is_feasible_and_the_data_are_finite_decimals(family, kind, shape):
    instance = generate(family, kind=kind, digits=7, blocks=5, seed=3, **shape)
    data = Data(instance)
    assert all(10**100 % entry.denominator == 0 for row in [*data.a, data.b, data.c] for entry in row)
    assert (instance.point is None) == (instance.status == "infeasible")
    if instance.point is not None:
        assert all(data.feasible(instance.point, strictly=instance.status == "interior"))
    if instance.status == "optimal":
        assert (dot(data.c, instance.point) == instance.value) == (family != "unattained")


@pytest.mark.parametrize(("family", "kind"), EVERY_KIND)
@pytest.mark.parametrize("seed", range(2))
def test_z3_agrees_with_the_planted_answer(family, kind, seed):
    shape = TINY if FAMILIES[family][kind].has_depth else {**TINY, "dim": 3, "rows": 2, "digits": 20 * seed}
    instance = generate(family, kind=kind, seed=seed, **shape)
    data = Data(instance)
    x, _ = data.unknowns()
    if instance.question == "interior":
        assert possible(*data.feasible(x, strictly=True)) == (instance.status == "interior")
        assert possible(*data.feasible(x), z3.Or([entry != 0 for entry in x])) == (kind != "empty")
    elif instance.status == "optimal":
        assert not possible(*data.feasible(x), dot(data.c, x) < instance.value)
        assert possible(*data.feasible(x), dot(data.c, x) < instance.value + Fraction(1, 10**9))
        assert possible(*data.feasible(x), dot(data.c, x) == instance.value) == (family != "unattained")
    else:
        assert possible(*data.feasible(x), dot(data.c, x) < -(10**9)) == (instance.status == "unbounded")
        assert possible(*data.feasible(x)) == (instance.status == "unbounded")


@pytest.mark.parametrize(("family", "has_ray"), [("infeasible", True), ("weak", False)])
def test_weak_infeasibility_has_no_farkas_ray(family, has_ray):
    data = Data(generate(family, **TINY))
    _, y = data.unknowns()
    assert possible(*data.in_cones(data.slack(y, tau=0)), dot(data.b, y) == -1) == has_ray


@pytest.mark.parametrize("kind", ["ray", "curve"])
def test_a_curve_has_no_ray(kind):
    data = Data(generate("unbounded", kind=kind, **TINY))
    x, _ = data.unknowns()
    assert possible(*data.equations(x, tau=0), *data.in_cones(x), dot(data.c, x) == -1) == (kind == "ray")


@pytest.mark.parametrize(
    ("family", "kind", "gap"),
    [("optimal", None, 0), ("gap", "finite", 1), ("gap", "infinite", None), ("infeasible", "both", None)],
)
def test_the_dual_falls_short_by_the_gap(family, kind, gap):
    instance = generate(family, kind=kind, **TINY)
    data = Data(instance)
    _, y = data.unknowns()
    dual_feasible, bound = data.in_cones(data.slack(y)), -dot(data.b, y)
    if gap is None:
        assert not possible(*dual_feasible)
    else:
        assert not possible(*dual_feasible, bound > instance.value - gap)
        assert possible(*dual_feasible, bound > instance.value - gap - Fraction(1, 1000))


def test_one_step_of_facial_reduction_exposes_only_the_first_cone_of_a_chain():
    data = Data(generate("faces", depth=2, **TINY))
    _, y = data.unknowns()
    s = data.slack(y, tau=0)
    *_, first, second = data.blocks(s)
    exposing = [*data.in_cones(s), dot(data.b, y) <= 0]
    assert possible(*exposing, first[0] > 0)
    assert not possible(*exposing, second[0] > 0)


def test_the_thin_point_is_the_most_interior_one():
    instance = generate("thin", digits=3, blocks=3, dim=1, rows=2)
    data = Data(instance)
    x, _ = data.unknowns()
    assert (min(instance.point), max(instance.point)) == (Fraction(1, 1000), 1)
    assert not possible(*data.feasible(x), *(entry <= 1 for entry in x), prod(x) > prod(instance.point))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_decides_the_instance(family):
    first, again, other = (generate(family, blocks=3, seed=seed).problem.digest for seed in (1, 1, 2))
    assert first == again != other


def test_a_sparse_instance_is_sparse():
    problem = generate("faces", blocks=200, density=0.005).problem
    assert len(conic_of(problem).a.row) < 0.05 * prod(problem.shape)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "nonesuch"}, "certsoc has twins"),
        ({"kind": "curve"}, "it has interior, empty, boundary"),
        ({"digits": -1}, "digits must be"),
        ({"blocks": 2.5}, "blocks must be"),
        ({"density": float("nan")}, "density must be"),
        ({"family": "rounded", "digits": 300}, "must fit float64"),
        ({"blocks": 10**12}, "past the limit"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"family": "twins", **arguments})


def test_the_command_writes_the_exact_instance(tmp_path):
    from certsoc.cli.study import generate as command
    from certsoc.readers import read

    path = tmp_path / "gap.cbf"
    printed = CliRunner().invoke(command, ["gap", "--digits", "30", "--depth", "2", "--json", "-o", str(path)]).stdout
    instance = generate("gap", digits=30, depth=2)
    assert read(path).digest == instance.problem.digest
    assert Fraction(json.loads(printed)["value"]) == instance.value
