"""Every atom and every attribute of a variable that CVXPY has, against Clarabel: values and duals."""

import cvxpy as cp
import numpy as np
import pytest
import scipy
import scipy.sparse as sp
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize
from numpy.lib import NumpyVersion

from certsoc import InputWarning
from certsoc.cvxpy import CertSOC
from certsoc.cvxpy.balls import Ball
from certsoc.cvxpy.evaluation import Evaluation

pytestmark = [
    pytest.mark.filterwarnings("error::certsoc.InputWarning", "error::certsoc.FragileWarning"),
    pytest.mark.filterwarnings("ignore:.*(approximated|backend|sparse CVXPY|deprecated)"),
]

TARGET = np.array([[3, 0.5, 0.2, 0.4], [0.9, 2, 0.7, 0.1], [0.3, 0.6, 4, 0.8], [1.1, 0.25, 0.45, 2.5]])
DEFINITE = TARGET + TARGET.T
MIXED = np.array([[1, -2, 0, 0.5], [-1, 0, 3, 1]])


def symmetric(x):
    return x + x.T


def batch(x):
    return cp.reshape(x, (2, 2, 4), order="C")


# By the name of the atom, its uses on a 4 x 4 variable.
ATOMS = {
    "abs": [lambda x: cp.abs(x - 1)],
    "bmat": [lambda x: cp.bmat([[x, -x], [MIXED, x[:2]]])],
    "broadcast_to": [lambda x: cp.broadcast_to(x[0], (2, 4))],
    "concatenate": [lambda x: cp.concatenate([x[:2], MIXED], axis=1)],
    "conj": [lambda x: cp.imag(cp.conj(x + 2j * x.T))],
    "conv": [lambda x: cp.conv(MIXED[0], x[0])],
    "convolve": [lambda x: cp.convolve(MIXED[0], x[0])],
    "cummax": [lambda x: cp.cummax(x, axis=1)],
    "cumsum": [lambda x: cp.cumsum(x, axis=1)],
    "cvar": [lambda x: cp.cvar(x[0], 0.6)],
    "deep_flatten": [lambda x: cp.deep_flatten([x[0], [x[1]]])],
    "diag": [cp.diag, lambda x: cp.diag(x[0], 1)],
    "diff": [lambda x: cp.diff(x, 2, axis=1)],
    "dotsort": [lambda x: cp.dotsort(x[0], [-1, 3, 2])],
    "einsum": [lambda x: cp.einsum("ij,jk->ki", MIXED, x)],
    "geo_mean": [lambda x: cp.geo_mean(x[0]), lambda x: cp.geo_mean(x[1], [1, 2, 0, 3])],
    "harmonic_mean": [lambda x: cp.harmonic_mean(x[0])],
    "hermitian_wrap": [lambda x: cp.lambda_max(cp.hermitian_wrap(symmetric(x) + 1j * (x - x.T)))],
    "hstack": [lambda x: cp.hstack([x[:2], MIXED])],
    "huber": [lambda x: cp.huber(x - 1, 0.5)],
    "imag": [lambda x: cp.imag((1 - 2j) * x)],
    "inv_pos": [cp.inv_pos],
    "inv_prod": [lambda x: cp.inv_prod(x[0, :3])],
    "kron": [lambda x: cp.kron(MIXED[:, :2], x[:2]), lambda x: cp.kron(x[:2], MIXED[:, :2])],
    "lambda_max": [lambda x: cp.lambda_max(symmetric(x)), cp.lambda_max],
    "lambda_min": [lambda x: cp.lambda_min(symmetric(x))],
    "lambda_sum_largest": [lambda x: cp.lambda_sum_largest(symmetric(x), 2)],
    "lambda_sum_smallest": [lambda x: cp.lambda_sum_smallest(symmetric(x), 2)],
    "log_normcdf": [lambda x: cp.log_normcdf(x[0, :2] - 2)],
    "matmul": [lambda x: cp.matmul(MIXED, x), lambda x: x @ sp.csc_array(MIXED).T, lambda x: batch(x) @ MIXED.T],
    "matrix_frac": [
        lambda x: cp.matrix_frac(x[0] - 1, symmetric(x)),
        lambda x: cp.matrix_frac(x[:, :2], cp.Constant(DEFINITE)),
    ],
    "max": [cp.max, lambda x: cp.max(batch(x), axis=(0, 2))],
    "maximum": [lambda x: cp.maximum(x, x.T, 0.5)],
    "mean": [lambda x: cp.mean(x, axis=0)],
    "min": [lambda x: cp.min(x, axis=1, keepdims=True)],
    "minimum": [lambda x: cp.minimum(x, 1)],
    "mixed_norm": [lambda x: cp.mixed_norm(x, 2, 1)],
    "moveaxis": [lambda x: cp.moveaxis(batch(x), [0], [2])],
    "multiply": [lambda x: cp.multiply(MIXED, x[:2]), lambda x: x / (1 - TARGET / 0.77)],
    "neg": [lambda x: cp.neg(x - 1)],
    "norm": [
        lambda x: cp.norm(x, "fro"),
        lambda x: cp.norm(x[:3], 2, axis=0),
        lambda x: cp.norm(x[:3], 2, axis=1),
        lambda x: cp.norm(x[:3], 2, axis=-1, keepdims=True),
        lambda x: cp.norm(batch(x), 2, axis=0),
        lambda x: cp.norm(x[0] + 1j * x[1]),
    ],
    "norm1": [lambda x: cp.norm1(x - 1, axis=0)],
    "norm2": [lambda x: cp.norm2(x[0])],
    "normNuc": [lambda x: cp.normNuc(x[:2])],
    "norm_inf": [lambda x: cp.norm_inf(x, axis=1)],
    "outer": [lambda x: cp.outer(MIXED[0], x[0])],
    "partial_trace": [lambda x: cp.partial_trace(x, (2, 2), 1)],
    "partial_transpose": [lambda x: cp.partial_transpose(x, (2, 2), 1)],
    "permute_dims": [lambda x: cp.permute_dims(batch(x), (2, 0, 1))],
    "perspective": [lambda x: cp.perspective(cp.sum_squares(x - 1), cp.Variable(nonneg=True, bounds=[1, 2], value=1))],
    "pnorm": [lambda x, p=p: cp.pnorm(x[0], p) for p in (3, 1.5, 0.5, -2)],
    "pos": [lambda x: cp.pos(x - 1)],
    "power": [lambda x, p=p: cp.power(x[0], p) for p in (1, 3, 4, 1.5, 0.3, -0.5)] + [lambda x: x[0, 0] ** 0],
    "promote": [lambda x: cp.promote(x[0, 0], (2, 2))],
    "psd_wrap": [lambda x: cp.quad_form(x[0], cp.psd_wrap(DEFINITE))],
    "ptp": [lambda x: cp.ptp(x, axis=0)],
    "quad_form": [
        lambda x: cp.quad_form(x[0], -DEFINITE),
        lambda x: cp.quad_form(x[0], sp.diags_array([1.0, 2, 3, 4])),
    ],
    "quad_over_lin": [lambda x: cp.quad_over_lin(x[0], x[1, 1]), lambda x: cp.quad_over_lin(x, 3, axis=1)],
    "real": [lambda x: cp.real((1 - 2j) * x)],
    "reshape": [batch, lambda x: cp.reshape(x, (2, 8), order="F")],
    "scalar_product": [lambda x: cp.scalar_product(MIXED, x[:2])],
    "scalene": [lambda x: cp.scalene(x - 1, 2, 3)],
    "sigma_max": [lambda x: cp.sigma_max(x[:3])],
    "skew_symmetric_wrap": [lambda x: cp.skew_symmetric_wrap(x - x.T)],
    "sqrt": [cp.sqrt],
    "square": [lambda x: cp.square(x - 1)],
    "squeeze": [lambda x: cp.squeeze(x[:1])],
    "stack": [lambda x: cp.stack([x[:2], MIXED], axis=1)],
    "std": [lambda x: cp.std(x, axis=0)],
    "sum": [lambda x: cp.sum(batch(x), axis=(0, 2)), lambda x: cp.sum(x[[0, 2], [1, 3]])],
    "sum_largest": [lambda x: cp.sum_largest(x, 3)],
    "sum_smallest": [lambda x: cp.sum_smallest(x, 2.5)],
    "sum_squares": [cp.sum_squares, lambda x: cp.sum_squares(batch(x), axis=1)],
    "swapaxes": [lambda x: cp.swapaxes(batch(x), 0, 2)],
    "symmetric_wrap": [lambda x: cp.lambda_max(cp.symmetric_wrap(symmetric(x)))],
    "tr_inv": [lambda x: cp.tr_inv(symmetric(x[:3, :3]))],
    "trace": [cp.trace],
    "transpose": [lambda x: cp.transpose(batch(x), (1, 2, 0))],
    "tv": [cp.tv, lambda x: cp.tv(x[0])],
    "upper_tri": [cp.upper_tri],
    "var": [cp.var],
    "vdot": [lambda x: cp.vdot(MIXED, x[:2])],
    "vec": [lambda x: cp.vec(x, order="C")],
    "vec_to_upper_tri": [lambda x: cp.vec_to_upper_tri(x[0, :3])],
    "vstack": [lambda x: cp.vstack([x, MIXED])],
}
EXPONENTIAL = {
    **{name: getattr(cp, name) for name in ("entr", "exp", "log", "log1p", "log_det", "log_sum_exp", "loggamma")},
    "logistic": cp.logistic,
    "xexp": lambda x: cp.xexp(cp.abs(x)),
    "kl_div": lambda x: cp.kl_div(x, TARGET),
    "rel_entr": lambda x: cp.rel_entr(x, TARGET),
    "von_neumann_entr": lambda x: cp.von_neumann_entr(cp.symmetric_wrap(x)),
}
# CVXPY itself refuses these for a solver, unless gp=True or qcp=True turns them into other atoms.
NOT_CONVEX = {
    **{name: getattr(cp, name) for name in ("ceil", "floor", "sign", "prod", "cumprod", "condition_number")},
    **{name: getattr(cp, name) for name in ("eye_minus_inv", "pf_eigenvalue")},
    "diff_pos": lambda x: cp.diff_pos(x, x.T),
    "dist_ratio": lambda x: cp.dist_ratio(x[0], TARGET[0], TARGET[1]),
    "gen_lambda_max": lambda x: cp.gen_lambda_max(x, x.T),
    "gmatmul": lambda x: cp.gmatmul(MIXED, x),
    "length": lambda x: cp.length(x[0]),
    "one_minus_pos": cp.one_minus_pos,
    "resolvent": lambda x: cp.resolvent(x, 2),
}
# CVXPY expands these by quadrature, into semidefinite cones.
BY_QUADRATURE = {
    "quantum_rel_entr": lambda x: cp.quantum_rel_entr(x, np.diag([0.3, 0.7]), (1, 1)),
    "quantum_cond_entr": lambda x: -cp.quantum_cond_entr(x, [2, 1], quad_approx=(1, 1)),
}
CLASSES = {"AddExpression", "GeoMean", "GeoMeanApprox", "MatrixFrac", "MulExpression", "Pnorm", "PnormApprox", "Power"}
CLASSES |= {"PowerApprox", "Prod", "QuadForm", "Sum", "Trace"}  # behind the functions above

FIRST_RELEASE = cp.__version__ == "1.9.0"  # which drops PSD from a complex variable, and has no axis in geo_mean
if not FIRST_RELEASE:
    ATOMS["geo_mean"].append(lambda x: cp.geo_mean(x, [1, 2, 0, 3], axis=1))

ATTRIBUTES = [
    *({name: True} for name in ("nonneg", "nonpos", "pos", "neg", "symmetric", "diag", "PSD", "NSD")),
    *({name: True} for name in ("complex", "imag", "hermitian")),
    {"sparsity": ([0, 1, 2], [1, 1, 0])},
    {"bounds": [-0.5, 0.25]},
    {"bounds": [np.where(np.eye(3), -np.inf, -0.1), None]},
    {"bounds": [cp.Parameter(value=-0.3), cp.Parameter((3, 3), value=np.ones((3, 3)))]},
    {"symmetric": True, "nonneg": True},
    {"PSD": not FIRST_RELEASE, "complex": True},
    {"PSD": True, "bounds": [-1, 0.5]},
    {"diag": True, "nonpos": True},
    {"sparsity": ([0, 1, 2], [1, 1, 0]), "bounds": [-0.1, 0.1]},
]


def answer(model):
    duals = [dual.value for constraint in model.constraints for dual in constraint.dual_variables]
    values = [x.value.toarray() if sp.issparse(x.value) else x.value for x in model.variables()]
    return np.concatenate([np.ravel(part) for part in (*values, *duals)])


def assert_agrees_with_clarabel(model):
    optimum, expected = model.solve(solver=cp.CLARABEL), answer(model)
    for variable in model.variables():
        variable.value = None  # with one, CVXPY fails on sum_largest for a count that is not whole
    assert model.solve(solver=CertSOC()) == pytest.approx(optimum, rel=1e-5, abs=1e-6)
    proof = model.solver_stats.extra_stats
    assert (proof.status, proof.reason) == ("optimal", None)
    assert float(proof.lower) == pytest.approx(optimum, rel=1e-5, abs=1e-6)
    assert answer(model) == pytest.approx(expected, rel=2e-3, abs=2e-3)


def test_no_atom_and_no_attribute_is_left_out():
    exported = {name for name, each in vars(cp).items() if getattr(each, "__module__", "").startswith("cvxpy.atoms")}
    assert exported == {*ATOMS, *EXPONENTIAL, *NOT_CONVEX, *BY_QUADRATURE, *CLASSES}
    swept = {name for attributes in ATTRIBUTES for name in attributes}
    assert cp.Variable().attributes.keys() == swept | {"integer", "boolean"}


@pytest.mark.parametrize("name, use", [(name, use) for name, uses in ATOMS.items() for use in range(len(uses))])
def test_an_atom(name, use):
    """Both x and the limit are drawn to targets that violate the constraint, so values and duals are unique."""
    x = cp.Variable((4, 4), value=TARGET)
    atom = ATOMS[name][use](x)
    atom = atom if atom.is_convex() else -atom
    limit, start = cp.Variable(atom.shape), np.reshape(atom._value_impl(), atom.shape)
    cost = cp.sum_squares(x - TARGET) + cp.sum_squares(limit - start + 1) + cp.sum(atom) / 10
    x.value = None
    assert_agrees_with_clarabel(cp.Problem(cp.Minimize(cost), [atom <= limit]))
    # The guard knows the atom too, and closely enough to notice a fault.
    point = {each.id: Ball(each.value, 1e-11 * abs(each.value)) for each in atom.variables()}
    ball = Evaluation(point).ball(atom)
    assert ball.centre == pytest.approx(np.reshape(atom.value, atom.shape)) and np.max(ball.radius) < 1e-4


@pytest.mark.parametrize("name", EXPONENTIAL)
def test_an_atom_of_the_exponential_cone(name):
    atom = cp.sum(EXPONENTIAL[name](cp.Variable((4, 4))))
    with pytest.raises(cp.SolverError, match="needs the exponential cone"):
        cp.Problem(cp.Minimize(atom if atom.is_convex() else -atom)).solve(solver=CertSOC())


@pytest.mark.parametrize("name", NOT_CONVEX)
def test_an_atom_that_is_not_convex(name):
    atom = cp.sum(NOT_CONVEX[name](cp.Variable((4, 4), pos=True)))
    assert not atom.is_dcp()
    with pytest.raises(cp.DCPError):
        cp.Problem(cp.Minimize(atom)).solve(solver=CertSOC())


@pytest.mark.parametrize("name", BY_QUADRATURE)
def test_an_atom_by_quadrature(name):
    x = cp.Variable((2, 2), symmetric=True)
    model = cp.Problem(cp.Minimize(BY_QUADRATURE[name](x)), [cp.trace(x) == 1, x[0, 0] >= 0.6])
    model.solve(solver=cp.CLARABEL)
    expected = model.solution.opt_val
    with pytest.warns(InputWarning, match="by a quadrature, so the proof is about another model"):
        model.solve(solver=CertSOC())
    assert float(model.solver_stats.extra_stats.lower) == pytest.approx(expected, abs=1e-5)


def test_the_transforms():
    x, y, z = cp.Variable(2), cp.Variable(2), cp.Variable(2)
    distance = partial_optimize(cp.Problem(cp.Minimize(cp.norm(x - y)), [y >= 3]), [y], solver=cp.CLARABEL)
    support = cp.suppfunc(z, [cp.norm(z - 1) <= 1])
    for cost in (distance + 2 * cp.norm(x), support(x), cp.sum_squares(x) + indicator([x[0] <= 0.5])):
        assert_agrees_with_clarabel(cp.Problem(cp.Minimize(cost), [x[0] + 1.2 * x[1] >= 5]))


@pytest.mark.parametrize("attributes", ATTRIBUTES, ids="+".join)
def test_an_attribute(attributes):
    x, random = cp.Variable((3, 3), **attributes), np.random.default_rng(1)
    target = random.normal(size=(3, 3)) + (1j * random.normal(size=(3, 3)) if x.is_complex() else 0)
    y = cp.Variable((3, 3), complex=x.is_complex())
    assert_agrees_with_clarabel(cp.Problem(cp.Minimize(cp.sum_squares(y - target)), [y == x]))


@pytest.mark.parametrize("shape", [(1, 3, 3), (2, 3, 3), (3, 3, 3), (2, 3, 2, 2), (2, 1, 2, 2, 2), (3, 1, 1)])
@pytest.mark.parametrize("form", ["constraint", "symmetric", "PSD", "NSD"])
def test_a_batch_of_matrices(shape, form):
    """The nearest semidefinite matrix drops the negative eigenvalues, and the dual is twice what was dropped."""
    target, sign = np.random.default_rng(3).normal(size=shape), -1 if form == "NSD" else 1
    target += np.swapaxes(target, -2, -1)
    values, vectors = np.linalg.eigh(target)
    nearest = vectors * np.maximum(values, 0)[..., None, :] @ np.swapaxes(vectors, -2, -1)
    x = cp.Variable(shape, **({} if form == "constraint" else {form: True}))
    rows = [x >> 0] if form in ("constraint", "symmetric") else []
    model = cp.Problem(cp.Minimize(cp.sum_squares(sign * x - target)), rows)
    assert model.solve(solver=CertSOC()) == pytest.approx((np.minimum(values, 0) ** 2).sum(), abs=1e-6)
    assert sign * x.value == pytest.approx(nearest, abs=1e-3)
    for row in rows:
        assert row.dual_value == pytest.approx(2 * (nearest - target), abs=1e-3)


@pytest.mark.skipif(NumpyVersion(scipy.__version__) < "1.15.0", reason="CVXPY needs sparse arrays of three axes")
def test_batches_among_other_cones():
    random, t, u = np.random.default_rng(4), cp.Variable((2, 3)), cp.Variable()
    matrices = random.normal(size=(2, 3, 4, 4))
    matrices += np.swapaxes(matrices, -2, -1)
    rows = [DEFINITE >> u * np.eye(4), cp.lambda_max(matrices + u * np.eye(4)) <= t, cp.norm(t[0]) <= 100, u >= 1]
    cp.Problem(cp.Minimize(cp.sum(t)), rows).solve(solver=CertSOC())
    assert t.value == pytest.approx(np.linalg.eigvalsh(matrices)[..., -1] + 1, abs=1e-6)


def test_a_constraint_that_is_listed_twice_has_its_whole_dual():
    x = cp.Variable()
    row = x >= 1
    cp.Problem(cp.Minimize(3 * x), [row, row]).solve(solver=CertSOC())
    assert row.dual_value == pytest.approx(3)
