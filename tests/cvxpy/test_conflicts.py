"""A conflict is infeasible exactly as named: its members are written again from their names, and solved alone."""

import ast
import re

import cvxpy as cp
import numpy as np
import pytest

from certsoc.cvxpy import CertSOC

pytestmark = pytest.mark.filterwarnings("ignore:.*(backend|sparse CVXPY|inaccurate)", "ignore::certsoc.FragileWarning")

SIZE = 3
ON_VECTORS = [{}, {}, {"nonneg": True}, {"nonpos": True}, {"bounds": [np.array([-1, -np.inf, 0.5]), 2]}]
ON_MATRICES = [{}, {"symmetric": True}, {"PSD": True}, {"NSD": True}, {"diag": True}, {"sparsity": ([0, 1], [1, 1])}]
# Convex, of a vector. The first four have the domain e >= 0, as far as Clarabel can tell.
ATOMS = [lambda e: -cp.sqrt(e), lambda e: cp.power(e, 3), cp.inv_pos, lambda e: -cp.geo_mean(e)]
ATOMS += [cp.square, cp.abs, cp.norm, lambda e: e, lambda e: -e]
SEEDS = 24
KINDS = [
    r"^constraints\[\d\] at",
    "in the objective$",
    r"in constraints\[\d\]$",
    "domain of [xy]",
    "(y|form|pattern) of M",
]


class Drawn:
    """A random model, in the given variables. The same seed gives the same one."""

    def __init__(self, seed, x, y, matrix):
        self.random, self.arguments = np.random.default_rng(seed), {}
        self.pieces = [x, y, x - y, matrix[0], matrix[:, 0], x + cp.diag(matrix)]
        self.objective = cp.Minimize(cp.sum(self.convex()) + cp.sum(self.convex()))
        self.sides = [
            self.convex() - self.random.integers(-1, 8, SIZE) - 0.37 for _ in range(self.random.integers(2, 5))
        ]
        self.constraints = [side <= 0 for side in self.sides]

    def convex(self):
        atom = ATOMS[self.random.integers(len(ATOMS))]
        argument = self.pieces[self.random.integers(len(self.pieces))] * self.random.choice([-1, 1])
        marker = f"c{len(self.arguments)}_"  # by which a name is traced to its atom
        argument = argument + cp.Constant(self.random.uniform(-2, 3, SIZE), name=marker)
        self.arguments[marker] = argument
        return atom(argument)


def variables(*attributes):
    shapes = {"x": SIZE, "y": SIZE, "M": (SIZE, SIZE)}
    return [cp.Variable(shape, name=name, **own) for (name, shape), own in zip(shapes.items(), attributes, strict=True)]


def at_entries(name):
    found = re.search(r" at (\[[\d, \[\]]*\])(:| in|$)", name)
    return [index for (index,) in ast.literal_eval(f"[{found[1]}]")] if found else list(range(SIZE))


def attribute_rows(name, plain, attributes):
    if plain.ndim == 2:
        rows = [plain == plain.T] if attributes.keys() & {"symmetric", "PSD", "NSD"} else []
        if "diag" in attributes or "sparsity" in attributes:
            is_zero = np.ones(plain.shape, dtype=bool)
            is_zero[attributes.get("sparsity", np.diag_indices(SIZE))] = False
            rows.append(plain[is_zero] == 0)
        if name.startswith("the domain"):
            rows.append(plain >> 0 if "PSD" in attributes else plain << 0)
        return rows
    low, high = attributes.get("bounds", [0, 1e6] if "nonneg" in attributes else [-1e6, 0])
    chosen = at_entries(name)
    return [plain[chosen] >= np.broadcast_to(np.maximum(low, -1e6), SIZE)[chosen], plain[chosen] <= high]


def named_alone(seed, names, attributes):
    """An entry of a constraint is written for that entry alone, so it brings no other entry's domain."""
    plain = variables({}, {}, {})
    drawn, rows = Drawn(seed, *plain), []
    for name in names:
        if found := re.match(r"constraints\[(\d+)\]", name):
            rows.append(only(drawn.sides[int(found[1])], at_entries(name.partition(":")[0])) <= 0)
        elif found := re.fullmatch(r"the [a-z ]+ of ([xyM])( at .*)?", name):
            place = "xyM".index(found[1])
            rows += attribute_rows(name, plain[place], attributes[place])
        else:
            (argument,) = [each for marker, each in drawn.arguments.items() if marker in name]
            rows.append(argument[at_entries(name)] >= 0)
    return rows


def is_infeasible(rows):
    return cp.Problem(cp.Minimize(0), rows).solve(solver=cp.CLARABEL) == np.inf


def only(expression, chosen):
    if expression.is_affine() or expression.is_scalar():
        return expression if expression.is_scalar() else expression[chosen]
    if isinstance(expression, cp.atoms.affine.promote.Promote):
        return expression.args[0]
    return expression.copy([only(part, chosen) for part in expression.args])


@pytest.mark.parametrize("irreducible", [False, True])
def test_the_named_members_alone_are_infeasible(irreducible):
    kinds = set()
    for seed in range(SEEDS):
        random = np.random.default_rng([seed, 1])
        attributes = [choices[random.integers(len(choices))] for choices in (ON_VECTORS, ON_VECTORS, ON_MATRICES)]
        drawn = Drawn(seed, *variables(*attributes))
        model = cp.Problem(drawn.objective, drawn.constraints)
        if not is_infeasible([*drawn.constraints, drawn.objective.expr <= cp.Variable()]):
            continue
        model.solve(solver=CertSOC(conflict=irreducible))
        proof = model.solver_stats.extra_stats
        assert (proof.status, proof.reason) == ("infeasible", None)
        assert is_infeasible(named_alone(seed, proof.conflict, attributes)), (seed, proof.conflict)
        kinds |= {kind for name in proof.conflict for kind in KINDS if re.search(kind, name)}
    assert kinds == set(KINDS)


def conflict(objective, rows, **options):
    model = cp.Problem(cp.Minimize(objective), rows)
    model.solve(solver=CertSOC(conflict=True), **options)
    return [name.split(":")[0] for name in model.solver_stats.extra_stats.conflict]


def test_the_domain_of_an_atom_elsewhere():
    x = cp.Variable(2, name="x")
    root = cp.sqrt(x)
    assert conflict(-cp.sum(root), [x[1] <= -1]) == ["constraints[0]", f"the domain of {root} at [1] in the objective"]
    assert conflict(0, [root >= -9, x[0] <= -1]) == ["constraints[1]", f"the domain of {root} at [0] in constraints[0]"]


def test_a_domain_that_a_named_constraint_implies_is_not_named_again():
    x = cp.Variable(2, name="x")
    assert conflict(-cp.sum(cp.sqrt(x)), [cp.sqrt(x) >= 2, x[1] <= 1]) == ["constraints[0] at [1]", "constraints[1]"]


def test_attributes_of_matrices():
    x, cone = cp.Variable((2, 2), symmetric=True, name="X"), cp.Variable((2, 2), PSD=True, name="P")
    assert conflict(0, [x[0, 1] >= 2, x[1, 0] <= 1]) == ["constraints[0]", "constraints[1]", "the symmetry of X"]
    assert conflict(0, [x[0, 0] >= 2, x[0, 0] <= 1]) == ["constraints[0]", "constraints[1]"]
    assert conflict(0, [cp.trace(cone) <= -1]) == ["constraints[0]", "the domain of P"]


def test_attributes_inside_a_perspective():
    """Without its attribute, x = -s or X = -s I meets both constraints."""
    s = cp.Variable(nonneg=True)
    x, cone = cp.Variable(2, nonneg=True, name="x"), cp.Variable((2, 2), PSD=True, name="X")
    for f, name in (cp.sum_squares(x + 1), "x"), (cp.trace(cone) + 1, "X"):
        named = conflict(0, [cp.perspective(f, s) <= 1, s >= 2])
        assert named == ["constraints[0]", "constraints[1]", f"the domain of {name}"]


def test_one_cone_of_a_batch():
    x = cp.Variable((2, 3, 2, 2))
    assert conflict(0, [x >> 0, x[0, 2, 1, 1] <= -1]) == ["constraints[0] at [0, 2]", "constraints[1]"]
    t, vectors = cp.Variable(3), cp.Variable((3, 2))
    assert conflict(0, [cp.SOC(t, vectors, axis=1), t[1] <= -1]) == ["constraints[0] at [1]", "constraints[1]"]


def test_complex_variables():
    z = cp.Variable(2, complex=True)
    assert conflict(0, [z == [1j, 2 + 3j], cp.imag(z[1]) <= 0]) == ["constraints[0] at [1]", "constraints[1]"]


@pytest.mark.skipif(cp.__version__ == "1.9.0", reason="that release drops PSD from a complex variable")
def test_a_complex_semidefinite_variable():
    cone = cp.Variable((2, 2), complex=True, PSD=True, name="H")
    rows = [cp.real(cp.trace(cone)) <= 1, cp.imag(cone[0, 1]) >= 1]
    assert conflict(0, rows) == ["constraints[0]", "constraints[1]", "the domain of H"]


def test_a_geometric_program():
    x, y = cp.Variable(pos=True, bounds=[1, 2], name="x"), cp.Variable(pos=True)
    assert conflict(y, [y >= 1e-9, x * y >= 8, y <= 2], gp=True) == [
        "constraints[1]",
        "constraints[2]",
        "the domain of x",
    ]


def test_a_second_solve_with_other_parameters():
    x, limit, solver = cp.Variable(2, nonneg=True, name="x"), cp.Parameter(2), CertSOC(conflict=True)
    model = cp.Problem(cp.Minimize(cp.sum(x)), [x <= limit])
    for limit.value, entry in (([1, -1], 1), ([-1, 1], 0)):
        model.solve(solver=solver)
        assert model.solver_stats.extra_stats.conflict[1:] == [f"the domain of x at [{entry}]"]
    limit.value = [1, 1]
    assert model.solve(solver=solver) == 0


def test_names_are_escaped_and_need_not_differ():
    x, twin = cp.Variable(nonneg=True, name="x\x1b[2J"), cp.Variable(2, nonneg=True, name="x\x1b[2J")
    model = cp.Problem(cp.Minimize(cp.sum(twin)), [x <= -1])
    model.solve(solver=CertSOC())
    assert model.solver_stats.extra_stats.conflict == [r"constraints[0]: x\x1b[2J <= -1.0", r"the domain of x\x1b[2J"]
