"""What the bridge refuses, what it warns of, and its trial of the user's own model at the proved point."""

import re
import warnings
from decimal import Decimal
from fractions import Fraction
from pkgutil import resolve_name

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.transforms import indicator

import certsoc
from certsoc.cvxpy import CertSOC, refusals, translation

pytestmark = pytest.mark.filterwarnings(
    r"ignore:\s*.*(invalid value|backend|deprecated|Explicitly invoking|Reading from a sparse)"
)


def solved(objective, rows=(), **options):
    model = cp.Problem(objective, list(rows))
    model.solve(solver=CertSOC(), **options)
    return model


class Lens(cp.SOC):
    """A kind of constraint that CVXPY leaves out of the rows."""


def with_attribute(name):
    x = cp.Variable(name="odd")
    x.attributes[name] = True
    return x


def complex_matrix(**attributes):
    return cp.Variable((2, 2), complex=True, name="Z", **attributes)


def complex_batch(*shape):
    return cp.Variable((*shape, 2, 2), complex=True)


def row_norms():
    return cp.norm1(complex_matrix(), axis=1, keepdims=True)


def in_perspective(f):
    return cp.perspective(f, cp.Variable(nonneg=True))


REFUSED = {
    r"exponential cone \(ExpCone\) for log\(x": lambda x: cp.log(x) >= 1,
    r"exponential cone \(ExpCone\) for ExpCone": lambda x: cp.ExpCone(x[0], x[1], x[2]),
    r"power cone \(PowCone3D\) .* approx=False": lambda x: cp.power(x, 1.5, approx=False) <= 1,
    r"power cone \(PowConeND\)": lambda x: cp.geo_mean(x, approx=False) >= 1,
    "integer variables .* n is integer": lambda x: x >= cp.Variable(3, integer=True, name="n"),
    "integer variables .* some is integer": lambda x: x >= cp.Variable(3, integer=[(1,)], name="some"),
    r"integer variables .* on\\x1b is boolean": lambda x: x >= cp.Variable(boolean=True, name="on\x1b"),
    "integer variables .* FiniteSet": lambda x: cp.FiniteSet(x, [1, 3]),
    "the kind Lens": lambda x: Lens(x[0], x[1:]),
    "the kind NonPos": lambda x: indicator([cp.NonPos(1 - x)]) <= x[0],
    "attribute unitary of the variable odd": lambda x: x >= with_attribute("unitary"),
    r"batches of hermitian .* \(2, 2, 2\)": lambda x: cp.real(cp.sum(cp.Variable((2, 2, 2), hermitian=True))) <= x,
    r"batches of diag .* \(2, 2, 2\)": lambda x: cp.sum(cp.Variable((2, 2, 2), diag=True)) <= x,
    r"axis 1 of the shape \(2, 2, 2\)": lambda x: cp.norm(cp.Variable((2, 2, 2)), 2, axis=1) <= x[0],
    r"axis 2 of the shape \(2, 3, 4\)": lambda x: cp.norm(cp.Variable((2, 3, 4)), 2, axis=2) <= x[0],
    "an infinite constant": lambda x: x >= np.inf,
    r"radii of the shape \(3,\)": lambda x: cp.SOC(x, cp.Variable((2, 2, 2))),
    "nonneg from the complex": lambda x: cp.real(cp.sum(cp.Variable((2, 2), hermitian=True, nonneg=True))) <= x,
    "keepdims=True from norm1": lambda x: cp.norm1(complex_matrix(), axis=1, keepdims=True) <= x[:2, None],
    "keepdims=True from norm_inf": lambda x: cp.norm_inf(complex_matrix(), axis=1, keepdims=True) <= x[:2, None],
    r"keepdims=True from norm1\(Z": lambda x: cp.square(row_norms()) <= np.eye(2),
    r"keepdims=True from norm1\(Z\)": lambda x: cp.sum(cp.pos(row_norms() - 1)) <= 1,
    r"keepdims=True from norm1\(Z\) in": lambda x: cp.vec(2 * row_norms(), order="F") <= 1,
    "batch of complex matrices in .* >> 0": lambda x: complex_batch(2, 2) >> 0,
    "batch of complex matrices in lambda_max": lambda x: cp.lambda_max(complex_batch(2, 2)) <= 1,
    "batch of complex matrices in lambda_sum_largest": lambda x: cp.lambda_sum_largest(complex_batch(3), 1) <= 1,
    "axes of the complex quad_over_lin": lambda x: cp.sum_squares(complex_matrix(), axis=1) <= x[:2],
    "merges the cones of Sum": lambda x: in_perspective(cp.sum(cp.sqrt(x))) >= 1,
    "merges the cones of Pnorm": lambda x: in_perspective(cp.norm(x, 3)) <= 1,
    "bounds of y inside a perspective": lambda x: in_perspective(cp.Variable(bounds=[1, 2], name="y") ** 2) <= x,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(cause):
    x = cp.Variable(3, name="x")
    with pytest.raises(cp.SolverError, match=cause) as refusal:
        solved(cp.Minimize(cp.sum(x)), [REFUSED[cause](x)])
    assert isinstance(refusal.value, certsoc.InputError)


def test_refusals_in_geometric_and_quasiconvex_programs():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    with pytest.raises(cp.SolverError, match=r"exponential cone .* sum in a geometric program"):
        solved(cp.Minimize(x + y), [x * y >= 1], gp=True)
    with pytest.warns() as said, pytest.raises(cp.SolverError):
        solved(cp.Minimize(x / y), [cp.exp(y) <= 5, x >= 1], qcp=True)
    assert any("exponential cone" in str(each.message) for each in said)


@pytest.mark.skipif(refusals.NORM1_LOSES_SHAPE, reason="this CVXPY always forgets it")
def test_a_norm_is_refused_only_where_cvxpy_forgets_its_shape():
    """The rows have the norms 2 and 4. Without keepdims, both limits would be 4."""
    x, limits, scale = cp.Variable((2, 2)), cp.Variable((2, 1)), cp.Parameter(value=1)
    norms, fixed = cp.norm1(scale * x, axis=1, keepdims=True), x == np.array([[1, 1], [2, 2]])
    assert solved(cp.Minimize(cp.sum(limits)), [norms <= limits, fixed]).value == pytest.approx(6)
    assert solved(cp.Minimize(cp.sum(norms)), [fixed], ignore_dpp=True).value == pytest.approx(6)
    with pytest.raises(cp.SolverError, match="keepdims"):
        solved(cp.Minimize(cp.sum(limits)), [norms <= limits, fixed], ignore_dpp=True)
    with pytest.raises(cp.SolverError, match="keepdims"):  # outside DPP
        solved(cp.Minimize(cp.sum(limits)), [cp.square(norms + 1) <= limits, fixed, scale * scale * x <= 9])


@pytest.mark.parametrize(
    "use, value",
    [
        (cp.max, 7),
        (cp.norm, 58**0.5),
        (lambda norms: cp.sum(cp.square(norms)), 58),
        (lambda norms: cp.sum(cp.maximum(norms, 4)), 11),
        (lambda norms: cp.vec(norms, order="C") @ np.array([1, 2]), 17),
    ],
)
def test_a_norm_may_lose_its_shape_where_that_changes_nothing(use, value):
    """The rows have the norms 3 and 7."""
    z, limit = complex_matrix(), cp.Variable()
    norms, fixed = cp.norm1(z, axis=1, keepdims=True), z == np.array([[1, 2j], [3j, 4]])
    assert solved(cp.Minimize(use(norms)), [fixed]).value == pytest.approx(value)
    assert solved(cp.Minimize(limit), [row := norms <= limit, fixed]).value == pytest.approx(7)
    assert np.ravel(row.dual_value) == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize("is_known", [True, False])
def test_a_norm_that_loses_its_shape_in_every_model(monkeypatch, is_known):
    """As before CVXPY 1.9.4. Each limit then bounds both norms, which gives 8 for 6."""
    right = CANON_METHODS[cp.norm1]
    monkeypatch.setitem(CANON_METHODS, cp.norm1, lambda _, args, **rest: right(cp.norm1(*args, axis=1), args, **rest))
    monkeypatch.setattr(refusals, "NORM1_LOSES_SHAPE", is_known)
    x, limits = cp.Variable((2, 2)), cp.Variable((2, 1))
    with pytest.raises(cp.SolverError, match="keepdims" if is_known else "4 duals for the 2 entries"):
        solved(cp.Minimize(cp.sum(limits)), [cp.norm1(x, axis=1, keepdims=True) <= limits, x[0] == 1, x[1] == 2])


def test_the_logarithm_of_a_constant_needs_no_cone():
    x = cp.Variable()
    assert solved(cp.Maximize(x), [x <= cp.log(2)]).value == pytest.approx(np.log(2))


def test_the_guard_catches_matrices_that_are_read_one_after_the_other(monkeypatch):
    """As they were, although CVXPY interleaves them."""
    folding = translation._folding

    def one_by_one(stuffed):
        *others, batch = stuffed
        return folding([*others, *(matrix >> 0 for matrix in batch.expr)])

    t, matrices = cp.Variable(2), np.array([[[2, 1], [1, 2]], [[1, 0], [0, 5]]])
    x = cp.Variable((2, 2, 2))
    rows = [cp.stack([t[0] * np.eye(2), t[1] * np.eye(2)]) + matrices >> 0]
    assert solved(cp.Minimize(cp.sum(t)), rows).value == pytest.approx(-2)
    monkeypatch.setattr(translation, "_folding", one_by_one)
    with pytest.raises(cp.SolverError, match=r"disagree.* violates constraints\[0\]"):
        solved(cp.Minimize(cp.sum_squares(x - (matrices - 3))), [x >> 0])


def mistranslated(monkeypatch, key, change):
    apply = CertSOC.apply

    def faulty(self, problem):
        data, inverse_data = apply(self, problem)
        return data | {key: change(data[key])}, inverse_data

    monkeypatch.setattr(CertSOC, "apply", faulty)


@pytest.mark.parametrize(
    "row",
    [
        lambda x: x <= 1,
        lambda x: x == 1,
        lambda x: cp.NonNeg(1 - x),
        lambda x: cp.norm(x) <= 1,
        lambda x: cp.SOC(cp.Constant(1), x),
        lambda x: cp.sqrt(2 - x) >= 1,
        lambda x: cp.diag(x) << np.eye(2),
        lambda x: cp.abs(x + 1j) <= 2,
        lambda x: x <= cp.Variable(2, bounds=[0, 1], nonneg=True),
        lambda x: indicator([x <= 1]) + x[0] <= 5,
    ],
)
def test_the_guard_catches_a_limit_that_is_off_by_little(monkeypatch, row):
    mistranslated(monkeypatch, "b", lambda b: b * (1 + 1e-5))
    x = cp.Variable(2)
    model = cp.Problem(cp.Maximize(cp.sum(x)), [row(x)])
    with pytest.raises(cp.SolverError, match=r"disagree.* violates"):
        model.solve(solver=CertSOC())
    assert model.status is None and x.value is None


@pytest.mark.parametrize(
    "row", [lambda x: x <= 1, lambda x: cp.NonNeg(1 - x), lambda x: cp.norm(x) <= 1, lambda x: cp.abs(x + 1j) <= 2]
)
def test_the_guard_catches_a_translation_that_loses_points(monkeypatch, row):
    """The point is feasible and has the proved objective, but it is not optimal."""
    mistranslated(monkeypatch, "b", lambda b: b * (1 - 1e-5))
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match=r"disagree.* slack .* in constraints\[0\], which binds"):
        solved(cp.Maximize(cp.sum(x)), [row(x)])


@pytest.mark.parametrize("goal, sign", [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_the_guard_catches_a_ray_that_does_not_improve_the_model(monkeypatch, goal, sign):
    mistranslated(monkeypatch, "c", lambda c: -c)
    x = cp.Variable()
    with pytest.raises(cp.SolverError, match=r"disagree.* objective .* in the translation"):
        solved(goal(sign * x), [x >= 1])


@pytest.mark.parametrize(
    "attribute, form, inside",
    [
        ({"diag": True}, "diagonal form", [[1, 0], [0, 2j]]),
        ({"symmetric": True}, "symmetry", [[1, 3j], [3j, 2]]),
        ({"sparsity": ([0], [1])}, "sparsity pattern", [[0, 1 + 1j], [0, 0]]),
    ],
)
def test_the_guard_catches_an_attribute_that_cvxpy_drops(attribute, form, inside):
    z, outside = complex_matrix(**attribute), np.array([[1, 2 + 1j], [3j, 4]])
    assert solved(cp.Minimize(0), [z == np.array(inside)]).status == "optimal"
    with pytest.raises(cp.SolverError, match=f"misses the {form} of Z"):
        solved(cp.Minimize(0), [z == outside])


@pytest.mark.parametrize("factor", [1 - 1e-6, 1 + 1e-6])
@pytest.mark.parametrize("goal", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("gp", [False, True])
def test_the_guard_catches_another_objective(monkeypatch, factor, goal, gp):
    mistranslated(monkeypatch, "c", lambda c: c * factor)
    x = cp.Variable(pos=True)
    with pytest.raises(cp.SolverError, match=r"disagree.* objective .* outside the proved bounds"):
        solved(goal(x), [x >= 2, x <= 3], gp=gp)


@pytest.mark.parametrize("limit", [1e8, np.inf])
def test_the_guard_catches_a_pivot_that_cvxpy_drops(limit):
    """The optimum is 1000. CVXPY's factor of the matrix leaves x[1] free, up to the limit or along a ray."""
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match=r"violates constraints\[0\]"):
        solved(cp.Maximize(x[1]), [cp.quad_form(x, np.diag([1e6, 1e-6])) <= 1, x[1] <= limit])


def test_the_guard_catches_a_domain_that_cvxpy_drops():
    x = cp.Variable()
    with pytest.raises(cp.SolverError, match="outside the domain of"):
        solved(cp.Minimize(x), [x ** (4 / 3) <= 1])


def awkward_models():
    """With the optimal value, and the keywords of solve."""
    x, y, t = cp.Variable(3), cp.Variable(3, pos=True), cp.Variable()
    z, matrix = cp.Variable(2, complex=True), cp.Variable((2, 2), symmetric=True)
    yield cp.Minimize(t), [cp.sqrt(3 * t - 1) >= 0], 1 / 3, {}
    yield cp.Minimize(t), [cp.sqrt(t - 1e-20) >= 0], 0, {}
    yield cp.Minimize(t), [cp.geo_mean(cp.hstack([49 * t - 1, 1e6 + 0.1])) >= 0], 1 / 49, {}
    yield cp.Maximize(t), [cp.power(1 - 49 * t, 3) <= 1], 1 / 49, {}
    yield cp.Minimize(t), [cp.quad_over_lin(x - 1, 3 * t - 1) <= 1, x == 1], 1 / 3, {}
    yield cp.Minimize(cp.trace(matrix)), [cp.matrix_frac(np.array([1, 0]), matrix) <= 1], 1, {}
    yield cp.Minimize(x[0] - x[1]), [3 * x[0] - 3 * x[1] >= 1, x[1] >= 1e18], None, {}
    yield cp.Minimize(t), [1e-12 * t >= 1e12, 1e15 * x[0] + t / 7 == 1e-9], 1e24, {}
    yield cp.Maximize(t), [cp.inv_pos(1e-9 - t) <= 1e10], 9e-10, {}
    yield cp.Minimize(cp.norm(z - 1j)), [cp.sum(z) == 2 + 2j], 2**0.5, {}
    yield cp.Maximize(cp.prod(y)), [y**0.123456 <= 2], 2 ** (3 / 0.123456), {"gp": True}
    yield cp.Minimize(y[0] / y[1]), [cp.geo_mean(y, [0.3141, 1, 2]) == 1e100, y[0] >= 1, y[1] <= 4], 0.25, {"gp": True}
    yield cp.Minimize(y[0]), [cp.cumprod(y) == [3, 7.1, 0.3]], 3, {"gp": True}
    yield cp.Minimize(y[0]), [cp.gmatmul(np.array([[1, -1, 0]]), y) == 3, y[1] >= 7], 21, {"gp": True}
    yield cp.Minimize(y[2]), [y[:2] == 1e-200, y[0] * y[1] * y[2] >= 1e-150], 1e250, {"gp": True}
    yield cp.Minimize(t), [t >= cp.Parameter((2, 2), diag=True, value=sp.diags_array([1.0, 2]))[1, 1]], 2, {}
    yield cp.Minimize(y[0] / y[1]), [y[0] >= 1, cp.norm(y) <= 5**0.5], 0.5, {"qcp": True}
    yield cp.Minimize(cp.sum(x)), [x >= 1], 3, {"robust": "1e-9"}
    yield cp.Minimize(t), [cp.sqrt(t) >= 2, cp.sum(x) == 0.30001, x == 0.1], 4, {"within": "1e-4"}
    yield cp.Minimize(t), [cp.sqrt(t) >= 0, t <= -1e-7, t >= -1], 0, {"within": "1e-6"}
    yield cp.Minimize(t), [cp.norm(x - t) <= 1, x[0] >= 0], -1, {"gap": "1e-1"}
    yield cp.Minimize(t), [cp.square(x) <= 1 - t, cp.sum(x) == 0.3], -np.inf, {}
    yield cp.Maximize(t), [cp.square(t) <= x[0]], np.inf, {}
    yield cp.Minimize(t + cp.sum(cp.Variable(0))), [t >= 1, x[:0] >= 2], 1, {}
    # CVXPY does not read the noise in these data, and does not compute in their precision.
    free, noise = complex_matrix(), np.array([[0, 1e-17], [2e-17, 0]])
    for attribute, value in ("diag", np.eye(2) + noise), ("hermitian", np.eye(2) + 1j * noise), ("imag", noise):
        yield cp.Minimize(t), [t >= 1, free == cp.Parameter((2, 2), value=value, **{attribute: True})], 1, {}
    yield cp.Minimize(cp.norm(z)), [z == np.array([2j, 1e-17])], 2, {}
    yield cp.Minimize(cp.norm(z)), [z == cp.Parameter(complex=True, value=np.array(1j))], 2**0.5, {}
    single = np.complex64([[0.1 + 0.7j, 0], [0, 1]])
    yield cp.Minimize(cp.norm(z)), [cp.Constant(single) @ single @ z == [1, 0]], 2, {}


@pytest.mark.filterwarnings("error::certsoc.InputWarning", "ignore::certsoc.FragileWarning")
@pytest.mark.parametrize("objective, rows, value, options", list(awkward_models()))
def test_the_guard_raises_no_false_alarm(objective, rows, value, options):
    model = solved(objective, rows, **options)
    assert model.status in ("optimal", "unbounded")
    assert value is None or model.value == pytest.approx(value, rel=float(options.get("gap", 1e-3)), abs=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_the_guard_follows_the_parameters(ignore_dpp):
    x, limit, solver = cp.Variable(2), cp.Parameter(nonneg=True), CertSOC()
    model = cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= cp.sqrt(limit)])
    for limit.value in (2, 50, 0.5):
        assert model.solve(solver=solver, ignore_dpp=ignore_dpp) == pytest.approx((2 * limit.value) ** 0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_results_are_unpacked_after_the_parameters_have_changed(ignore_dpp):
    x, limit, solver = cp.Variable(), cp.Parameter(1, value=np.zeros(1)), CertSOC()
    model, jobs, values = cp.Problem(cp.Minimize(x), [x >= limit, x <= 5]), [], []
    for limit.value[0] in (1, 7, 3):
        jobs.append(model.get_problem_data(solver, ignore_dpp=ignore_dpp))
    for data, chain, inverse_data in jobs:
        model.unpack_results(chain.solve_via_data(model, data), chain, inverse_data)
        values.append(model.value)
    assert values == [1, np.inf, 3] and limit.value == 3


def test_a_value_for_other_parameters_is_warned_of():
    x, price = cp.Variable(), cp.Parameter(value=2)
    model = cp.Problem(cp.Minimize(price * x), [x >= 1])
    data, chain, inverse_data = model.get_problem_data(CertSOC())
    price.value = 3
    with pytest.warns(
        certsoc.FragileWarning, match=r"model.value, 3, is outside .* \[2, 2\].* parameters as they were"
    ):
        model.unpack_results(chain.solve_via_data(model, data), chain, inverse_data)


@pytest.mark.filterwarnings("error")
def test_an_exact_fit_is_not_warned_of():
    random, x = np.random.default_rng(0), cp.Variable(4)
    model = solved(cp.Minimize(cp.sum_squares(random.normal(size=(3, 4)) @ x - random.normal(size=3))))
    assert model.solver_stats.extra_stats.upper == 0 <= model.value < 1e-28


def test_a_solve_leaves_the_warning_filters_alone(monkeypatch):
    """They are shared by all threads, and two that save and restore them at once can leave a change behind."""
    x = cp.Variable()
    with monkeypatch.context() as patch:
        patch.delattr("warnings.simplefilter")
        with warnings.catch_warnings(record=True) as said:
            proof = solved(cp.Minimize(x), [x >= 1]).solver_stats.extra_stats
    assert (proof.lower, proof.reason, said) == (1, None, [])


def test_an_undefined_value_is_put_in_words():
    """In float64, 49 times 1/49 is below 1."""
    t = cp.Variable()
    with pytest.warns(certsoc.FragileWarning, match=r"model.value is not finite.*bounds \[1, 1"):
        solved(cp.Minimize(cp.power(49 * t - 1, 1.5) + 1), [49 * t == 1])


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("power, limit", [(1, 1e-200), (2, 1)])
def test_an_answer_beyond_float64_keeps_its_proof(power, limit):
    t = cp.Variable()
    with pytest.warns(certsoc.FragileWarning, match=r"float64.* use the proved bounds"):
        model = solved(cp.Minimize(t**power), [limit * t >= 1e200])
    assert model.value == np.inf and 10**399 < model.solver_stats.extra_stats.lower < 10**401


def test_an_objective_with_a_singular_matrix_has_a_value():
    x, matrix = cp.Variable(2), cp.Variable((2, 2), PSD=True)
    model = solved(cp.Minimize(cp.matrix_frac(x, matrix) + cp.trace(matrix)), [x == [1, 0], matrix[1, 1] == 0])
    assert model.value == pytest.approx(2)


def parameter(value):
    return cp.Parameter(np.shape(value), value=value, name="p")


SUBSTITUTED = {
    "the exponent 0.3333 by 1/3": lambda x: x**0.3333 >= 1,
    "the exponent 1.0001 by 1 ": lambda x: cp.power(x, 1.0001) <= 5,
    "the exponent 1000/2001 by 1/2": lambda x: cp.power(x, Fraction(1000, 2001), max_denom=8) >= 1,
    "the exponent 2.0001 by 2 ": lambda x: cp.norm(x, 2.0001) <= 5,
    "the exponent 0.49999 by 1/2": lambda x: cp.geo_mean(x, [0.49999, 0.50001]) >= 1,
    "the exponent 0.250001 by 1/4": lambda x: cp.PowCone3DApprox(x[0], x[1], cp.Constant(1), 0.250001),
    "by its half with z >= 0": lambda x: cp.PowCone3DApprox(x[0], x[1], cp.Constant(1), 1 / 3),
    "rounded 1/3 to": lambda x: x >= Fraction(1, 3),
    "rounded 2/7 to": lambda x: np.array([1, Fraction(2, 7)]) @ x >= 1,
    "rounded (0.1|1/10) to": lambda x: x >= [0.5, Decimal("0.1")],
    "rounded 9007199254740993 to": lambda x: x <= 2**53 + 1,
    "rounded -9007199254740993 to": lambda x: x >= np.array([1, -(2**53) - 1]),
    "rounded 9007199254740995 in p ": lambda x: x <= parameter(2**53 + 3),
    "rounded 1/7 in p ": lambda x: x >= parameter(np.array([Fraction(1, 7), 1])),
    "rounded 9007199254740997 in the bounds of y": lambda x: x >= cp.Variable(bounds=[0, 2**53 + 5], name="y"),
    "rounded 1152921504606846977 to": lambda x: sp.csr_array([[2**60 + 1, 1]]) @ x >= 0,
    "rounded 1/9 to": lambda x: cp.huber(x, Fraction(1, 9)) <= 5,
    r"\(1e-06\+0.0001j\) by its imaginary part": lambda x: cp.real((1e-6 + 1e-4j) * x) <= 1,
    "not symmetric, by one with its lower triangle": lambda x: (
        cp.quad_form(x - 2, np.array([[2, 1 + 1e-6], [1, 2]])) <= 6
    ),
}


@pytest.mark.parametrize("said", SUBSTITUTED)
def test_a_number_that_cvxpy_replaces_is_warned_of(said):
    x = cp.Variable(2, nonneg=True)
    with pytest.warns(certsoc.InputWarning, match=f"{said}.*another model"):
        assert solved(cp.Minimize(cp.sum(x)), [SUBSTITUTED[said](x)]).status == "optimal"


def test_a_second_solve_warns_of_a_parameters_new_value():
    x, limit, solver = cp.Variable(), parameter(1), CertSOC()
    model = cp.Problem(cp.Maximize(x), [x <= limit])
    model.solve(solver=solver)
    limit.value = 2**53 + 1
    with pytest.warns(certsoc.InputWarning, match="9007199254740993 in p"):
        model.solve(solver=solver)


@pytest.mark.filterwarnings("error")
def test_a_number_that_was_meant_is_not():
    x = cp.Variable(2, nonneg=True)
    rows = [x**p >= 1 for p in (1 / 3, 1 - 1 / 3, 0.1, Fraction(2, 7))] + [x**-1.2 <= 5, cp.norm(x, 2.5) <= 9]
    rows += [cp.geo_mean(x, weights) >= 1 for weights in ([0.1, 0.2], [1, 6], [Fraction(1, 3), Fraction(1, 7)])]
    rows += [x >= Fraction(3, 8), x >= Decimal("0.25"), x <= 2**60, x >= 0.1, x >= cp.power(0.5, 0.123456)]
    assert solved(cp.Minimize(cp.sum(x)), rows).value == pytest.approx(2)


@pytest.mark.parametrize(
    "owner, name",
    [
        ("cvxpy.names:", "origins_of"),
        ("cvxpy:", "fragile_findings"),
        ("cvxpy:ModelVoice", "of_conflict"),
        ("cvxpy:ModelVoice", "of_forms"),
        ("drivers.solve:", "with_conflict"),
        ("drivers.nearby.fragility:", "second_opinion"),
    ],
)
def test_a_failure_in_advice_keeps_the_proof_and_is_warned_of(monkeypatch, owner, name):
    monkeypatch.setattr(resolve_name(f"certsoc.{owner}"), name, lambda *_: 1 / 0)
    x = cp.Variable(2)
    with pytest.warns(certsoc.FragileWarning) as said:
        model = solved(cp.Minimize(x[0]), [x == [0.1, 0.2], cp.sum(x) == 0.3])
    proof = model.solver_stats.extra_stats
    assert model.status == "infeasible" and certsoc.check(proof.problem, proof.certificate)
    assert proof.conflict or name == "with_conflict"
    assert any(re.match("the proof stands, but .*ZeroDivisionError", str(each.message)) for each in said)


def test_a_failure_in_comparing_the_value_keeps_the_proof(monkeypatch):
    monkeypatch.setattr("certsoc.cvxpy.misleading_value", lambda *_: 1 / 0)
    x = cp.Variable()
    with pytest.warns(certsoc.FragileWarning, match="the proof stands, but comparing model.value"):
        proof = solved(cp.Minimize(x), [x >= 1]).solver_stats.extra_stats
    assert proof.lower == x.value == 1


def test_a_large_move_is_warned_of_in_the_models_terms_and_at_the_users_line():
    x, switch = cp.Variable(name="x"), cp.Variable(name="switch")
    with pytest.warns(certsoc.FragileWarning, match=r"ill-posed at this distance: constraints\[1\]: x <= ") as said:
        solved(cp.Minimize(x), [switch == 0, x <= 1e9 * switch, x >= 0.5], within="1e-9")
    assert said[0].filename == __file__ and "a smaller `within` keeps" in str(said[0].message)


def test_a_hint_names_no_flag():
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match=r"not convex.* would suit Maximize"):
        solved(cp.Minimize(cp.quad_form(x, cp.psd_wrap(-np.eye(2)))), [x <= 1])
