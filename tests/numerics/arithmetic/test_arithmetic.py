"""One conformance suite for every arithmetic, against exact fractions."""

import random
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest

import certsoc
from certsoc.exact import Vector
from certsoc.model.problem import conic_of
from certsoc.numerics.arithmetic import arithmetic_named
from certsoc.numerics.linalg import ldl as ldl_module
from certsoc.numerics.linalg.deflation import DeflatedLdl
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.ipm import precision as table
from certsoc.search.ipm.kkt.solver import Scaling
from certsoc.search.ipm.precision import Numerics, Precision
from certsoc.study import generate

NAMED = ["float64", "mpmath", "rational", "ball"]
BLOCKS = SecondOrderCones(np.array([1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0], dtype=bool))


@pytest.fixture(params=[*NAMED, "mpfr", "long"])
def arithmetic(request):
    chosen = arithmetic_named(request.param, 200)
    with chosen.active():
        yield chosen


def close(arithmetic, computed, expected, lost_bits=12):
    size = max(map(abs, expected))
    errors = [abs(a - b) for a, b in zip(arithmetic.exact(computed).fractions(), expected, strict=True)]
    return max(errors) <= size * Fraction(2) ** (lost_bits - arithmetic.bits)


def inside(rng, blocks):
    values = [Fraction(rng.randint(-9, 9), 7) for _ in blocks.first]
    for start, size in zip(blocks.starts, blocks.sizes, strict=True):
        values[start] = sum(map(abs, values[start + 1 : start + size])) + Fraction(rng.randint(1, 9), 3)
    return values


def test_numbers_go_in_and_come_out(arithmetic):
    values = [Fraction(1, 3), Fraction(-22, 7), Fraction(0), Fraction(5, 10**400)]
    array = arithmetic.array(Vector.of(values), np.array([0, 2, 5, 1330]))
    expected = [values[0], 4 * values[1], 0, values[3] * 2**1330]
    assert close(arithmetic, array, expected)
    assert list(arithmetic.positive(array)) == [True, False, False, True]
    assert arithmetic.floats(array) == pytest.approx([float(value) for value in expected])
    assert arithmetic.log2(array)[[0, 2]] == pytest.approx([np.log2(1 / 3), -np.inf])


def test_square_roots(arithmetic):
    values = [Fraction(2), Fraction(1, 3), Fraction(10**20)]
    for value, root in zip(values, arithmetic.sqrt(arithmetic.array(Vector.of(values))), strict=True):
        assert close(arithmetic, np.array([root * root]), [value])


def test_the_scaling_takes_both_iterates_to_one_point(arithmetic):
    rng = random.Random(1)
    s, z = (arithmetic.array(Vector.of(inside(rng, BLOCKS))) for _ in range(2))
    scaling = BLOCKS.scaling(arithmetic, z, s)[0]
    assert BLOCKS.inside(arithmetic, scaling(s)).all()
    assert close(arithmetic, scaling(scaling(s)), arithmetic.exact(z).fractions())
    assert close(arithmetic, scaling.inverse(scaling(s)), arithmetic.exact(s).fractions())


def test_a_rational_automorphism_is_exact():
    arithmetic, rng = arithmetic_named("rational", 20), random.Random(2)
    s, z, v = (arithmetic.array(Vector.of(inside(rng, BLOCKS))) for _ in range(3))
    scaling = BLOCKS.scaling(arithmetic, z, s)[0]
    factor = scaling.eta * scaling.determinants
    assert list(BLOCKS.determinants(scaling(v))) == list(factor * factor * BLOCKS.determinants(v))
    assert max(value.p.bit_length() for value in scaling.a) <= 22


def test_a_ball_that_holds_zero_is_not_positive():
    arithmetic = arithmetic_named("ball", 60)
    with arithmetic.active():
        third = arithmetic.array(Vector.of([Fraction(1, 3)]))
        doubtful = 3 * third - 1 + arithmetic.power_of_two(-200)
        assert not arithmetic.positive(doubtful)[0]
        assert not arithmetic.positive(-doubtful)[0]


@pytest.mark.parametrize("name", [*NAMED, "auto"])
@pytest.mark.parametrize(("blocks", "dim", "density"), [(3, 3, 1), (12, 3, 1), (2, 9, 1), (70, 2, 0.01)])
def test_every_kkt_solver_solves_its_system(name, blocks, dim, density):
    problem = generate("optimal", blocks=blocks, dim=dim, density=density, digits=0).problem
    program, rng = Program(conic_of(problem)), random.Random(3)
    precision = Precision(program, Numerics(name))
    if name == "auto":
        precision.rise()
    system, arithmetic = precision.system, precision.system.arithmetic
    with arithmetic.active():
        s, z = (arithmetic.array(Vector.of(inside(rng, program.cone))) for _ in range(2))
        large = arithmetic.power_of_two(8)
        scaling = Scaling(program, program.cone.scaling(arithmetic, z, s)[0], large, large)
        target, residual = (arithmetic.from_floats(np.random.default_rng(k).normal(size=program.size)) for k in (0, 1))
        precision.kkt.use(system, scaling)
        move, scaled = precision.kkt.solve(target, residual, arithmetic.power_of_two(-40))
        error = scaled + scaling(system.skew(move) - residual) - target
        assert arithmetic.largest_log2(error) < (-60 if name in NAMED[1:] else -16)
        assert arithmetic.largest_log2(scaling(scaled) - move) < -16


def test_a_float_factorisation_solves_past_directions_that_it_cannot_see():
    # Three pairs of nearly equal rows make a positive definite matrix with three eigenvalues near 1e-40.
    arithmetic, size, tiny = arithmetic_named("mpfr", 400), 6, Fraction(1, 10**40)
    row, col = np.array([0, 1, 2, 3, 4, 5, 0, 2, 4]), np.array([0, 1, 2, 3, 4, 5, 1, 3, 5])
    values = [1, 1 + tiny, 1, 4 + 2 * tiny, 1, 9 + 3 * tiny, 1, 2, 3]
    expected = [Fraction(k + 1, 7) for k in range(size)]
    rhs = [values[k] * expected[k] + values[size + k // 2] * expected[k ^ 1] for k in range(size)]
    ldl = DeflatedLdl(size, row, col, np.ones(size), size, in_float64=True)
    with arithmetic.active():
        ldl.factor(arithmetic, arithmetic.array(Vector.of(values)))
        solutions = [ldl.solve(arithmetic.array(Vector.of(rhs)), again=attempt > 0) for attempt in range(4)]
        assert not close(arithmetic, solutions[0], expected, lost_bits=390)
        assert close(arithmetic, solutions[-1], expected, lost_bits=350)


@pytest.mark.parametrize("kind", ["interior", "empty"])
def test_sparse_twins_need_no_long_factorisation(kind, monkeypatch):
    monkeypatch.setattr(table, "_DEAR", 0)
    monkeypatch.setattr(ldl_module, "_MOST_PRODUCTS", 0)
    instance = generate("twins", kind=kind, blocks=90, digits=24, density=0.01)
    assert certsoc.interior(instance.problem).status == instance.status


@pytest.mark.parametrize("name", NAMED[1:])
@pytest.mark.parametrize(("kind", "precision"), [("interior", None), ("empty", 160)])
def test_newton_decides_the_thirtieth_decimal_in_each_long_arithmetic(name, kind, precision):
    instance = generate("twins", kind=kind, digits=30, blocks=3)
    before = flint.ctx.prec, mpmath.mp.prec, gmpy2.get_context().precision
    result = certsoc.interior(instance.problem, method="newton", arithmetic=name, precision=precision)
    assert (result.status, result.statistics.arithmetic) == (instance.status, name)
    assert (flint.ctx.prec, mpmath.mp.prec, gmpy2.get_context().precision) == before


@pytest.mark.parametrize(
    "options", [{"arithmetic": "float64"}, {"arithmetic": "ball", "precision": 64}, {"precision": 64}]
)
@pytest.mark.parametrize("kind", ["interior", "empty"])
def test_a_fixed_precision_runs_out_and_says_so(options, kind):
    result = certsoc.interior(generate("twins", kind=kind, digits=40, blocks=4).problem, **options)
    assert (result.status, result.certificate) == ("undecided", None)
    assert "precision ran out" in result.reason
