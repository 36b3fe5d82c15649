"""The planted semidefinite answers, checked by minors with plain fractions and with z3, and then proved."""

from fractions import Fraction
from itertools import combinations
from math import isqrt
from random import Random

import numpy as np
import pytest
import z3
from click.testing import CliRunner
from planted_data import EVERY_KIND, Data, dot, possible

import certsoc
from certsoc.cli import main
from certsoc.study.families.catalogue import FAMILIES, generate, recipe
from certsoc.study.families.rounded import MEANT

TINY = {"blocks": 1, "order": 2, "rows": 2, "digits": 1}


def determinant(m):
    if len(m) == 1:
        return m[0][0]
    return sum((-1) ** j * m[0][j] * determinant([row[:j] + row[j + 1 :] for row in m[1:]]) for j in range(len(m)))


def square(triangle, weight=1):
    order = range(isqrt(2 * len(triangle)))
    at = [[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in order] for i in order]
    return [[triangle[at[i][j]] * (weight if i == j else 1) for j in order] for i in order]


class Matrices(Data):
    def __init__(self, instance):
        super().__init__(instance)
        self.dims = [
            d for name, size in instance.problem.variable_cones for d in ([size] if name == "PSD" else [1] * size)
        ]

    def in_cones(self, x, strictly=False, weight=1):
        """Every principal minor. A dual matrix is tested as twice itself, with a `weight` of 2 on its diagonal."""
        minors = [
            determinant([[m[i][j] for j in chosen] for i in chosen])
            for m in (square(block, weight) for block in self.blocks(x))
            for size in range(1, len(m) + 1)
            for chosen in combinations(range(len(m)), size)
        ]
        return [minor > 0 if strictly else minor >= 0 for minor in minors]


@pytest.mark.parametrize(("family", "kind"), EVERY_KIND)
@pytest.mark.parametrize("shape", [{"order": 2, "depth": 3}, {"order": 4, "density": 0.2}])
def test_the_planted_point_is_feasible_and_the_file_is_exact(family, kind, shape, tmp_path):
    instance = generate(family, kind=kind, digits=7, blocks=4, seed=3, **shape)
    data = Matrices(instance)
    assert {name for name, _ in instance.problem.variable_cones} == {"L+", "PSD"}
    assert all(10**100 % entry.denominator == 0 for row in [*data.a, data.b, data.c] for entry in row)
    if instance.status != "infeasible":
        assert all(data.feasible(instance.point, strictly=instance.status == "interior"))
    if instance.status == "optimal":
        assert (dot(data.c, instance.point) == instance.value) == (family != "unattained")
    certsoc.write(instance.problem, tmp_path / "a.cbf")
    assert certsoc.read(tmp_path / "a.cbf").digest == instance.problem.digest


@pytest.mark.parametrize(("family", "kind"), EVERY_KIND)
def test_the_planted_answer_is_proved(family, kind):
    instance = generate(family, kind=kind, blocks=1, order=3, depth=2, seed=1)
    result = getattr(certsoc, instance.question)(instance.problem)
    assert result.status == instance.status
    assert instance.value is None or result.lower <= instance.value <= result.upper


@pytest.mark.parametrize("kind", FAMILIES["twins"])
def test_z3_tells_the_twins_apart(kind):
    data = Matrices(generate("twins", kind=kind, **TINY | {"digits": 20}))
    x, _ = data.unknowns()
    assert possible(*data.feasible(x, strictly=True)) == (kind == "interior")
    assert possible(*data.feasible(x), z3.Or([entry != 0 for entry in x])) == (kind != "empty")


@pytest.mark.parametrize(("family", "has_ray"), [("infeasible", True), ("weak", False)])
def test_weak_infeasibility_has_no_farkas_ray(family, has_ray):
    data = Matrices(generate(family, **TINY))
    _, y = data.unknowns()
    assert possible(*data.in_cones(data.slack(y, tau=0), weight=2), dot(data.b, y) == -1) == has_ray


@pytest.mark.parametrize(("kind", "gap"), [("finite", 1), ("infinite", None)])
def test_the_dual_falls_short_by_the_gap(kind, gap):
    instance = generate("gap", kind=kind, **TINY | {"rows": 1})
    data = Matrices(instance)
    _, y = data.unknowns()
    dual_feasible, bound = data.in_cones(data.slack(y), weight=2), -dot(data.b, y)
    assert possible(*dual_feasible) == (gap is not None)
    if gap is not None:
        assert not possible(*dual_feasible, bound > instance.value - gap)
        assert possible(*dual_feasible, bound > instance.value - gap - Fraction(1, 1000))


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_proof_of_weak_infeasibility_takes_a_face_for_each_link(depth):
    assert len(certsoc.solve(generate("weak", blocks=1, order=2, depth=depth).problem).certificate.faces) >= depth


def test_the_thin_point_has_the_planted_smallest_eigenvalue():
    instance = generate("thin", digits=5, blocks=2, order=4)
    blocks = Matrices(instance).blocks(instance.point)
    assert min(np.linalg.eigvalsh(np.array(square(block), dtype=float))[0] for block in blocks) == pytest.approx(1e-5)


@pytest.mark.parametrize("kind", FAMILIES["rounded"])
def test_the_value_is_the_optimum_before_rounding(kind):
    shape = {"digits": 2, "blocks": 1, "dim": 3, "order": 3, "rows": None, "depth": 1, "density": 1, "seed": 0}
    meant = MEANT[kind](Random(0), recipe("rounded", kind, **shape)).problem()
    instance, result = generate("rounded", kind=kind, blocks=1, order=3), certsoc.solve(meant)
    assert instance.problem.variable_cones == meant.variable_cones and ("PSD", 6) in meant.variable_cones
    assert result.status == "optimal" and result.lower <= instance.value <= result.upper


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--order 1", "at least 2"), ("--order 3 --dim 4", "either dim"), ("--order 2 --depth 5000", "past the limit")],
)
def test_a_bad_order_is_named(flags, message, tmp_path):
    outcome = CliRunner().invoke(main, ["generate", "weak", *flags.split(), "-o", str(tmp_path / "a.cbf")])
    assert outcome.exit_code == 2 and message in outcome.output
