"""Refuses, by name, whatever the translation does not know. Only what is listed here gets through."""

import re
from typing import Any, NoReturn

import cvxpy as cp
from cvxpy import atoms
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.axis_atom import AxisAtom
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.constraints import PSD, SOC, Constraint, Equality, Inequality, NonNeg
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.complex2real import complex2real
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from certsoc.cvxpy.caller import evaluates_parameters, is_bisecting, warn
from certsoc.cvxpy.cones import CONES
from certsoc.cvxpy.expressions import FORMS, brief, nodes_of
from certsoc.errors import InputError, InputWarning, printable

NORM1_LOSES_SHAPE = re.match(r"1\.9\.[0-3]\b", cp.__version__) is not None  # in every model
_SIGNS = {"nonneg", "nonpos", "pos", "neg", "bounds"}
_ENTRYWISE = (Elementwise, NegExpression, Inequality, NonNeg)
_OTHER_CONES = {
    cp.ExpCone: ("the exponential cone", atoms.EXP_ATOMS),
    cp.PowCone3D: ("the power cone", atoms.POWCONE_ATOMS),
    cp.PowConeND: ("the power cone", atoms.POWCONE_ND_ATOMS),
}


class RefusedModel(InputError, cp.SolverError):
    """A model that certsoc does not take. CVXPY's callers expect the second kind of error."""


def refuse(cause: str) -> NoReturn:
    if is_bisecting():  # CVXPY then drops the error, and reports only that the solver failed
        warn(cause, InputWarning)
    raise RefusedModel(cause) from None


def require_known_model(model: Any, solver: Any) -> None:
    """Before CVXPY compiles it, while the variables still have their attributes."""
    for node in nodes_of(model):
        if isinstance(node, cp.Variable):
            _require_known_attributes(node)
        elif isinstance(node, cp.FiniteSet):
            refuse(f"certsoc takes no integer variables from CVXPY, and a FiniteSet needs them: {brief(node)}")
        elif isinstance(node, cp.perspective):
            SOLVER_MAP_CONIC.setdefault(solver.name(), type(solver)())  # CVXPY expands one by looking the name up
            _require_known_perspective(node, solver)
        elif isinstance(node, PSD | atoms.lambda_max) and node.args[0].ndim > 2 and node.args[0].is_complex():
            refuse(  # it joins real and imaginary parts along the first two axes
                f"CVXPY mixes up the axes of a batch of complex matrices in {brief(node)}; write one for each matrix"
            )


def require_known_axes(model: Any) -> None:
    """CVXPY rebuilds the atoms of a complex model, and those whose parameters it replaces by their values.

    It then forgets the `keepdims` of two norms, and joins real and imaginary parts along the last axis of a sum of
    squares. A sum over all entries of such an atom is still right. This comes before CVXPY compiles the model, since
    it can crash on the wrong shapes.
    """
    is_complex, is_evaluated = complex2real.accepts(model), model.parameters() and evaluates_parameters(model)
    squeezed: dict[int, Any] = {}  # by the id of an expression that loses an axis, the norm that causes it
    for node in nodes_of(model) if is_complex or is_evaluated or NORM1_LOSES_SHAPE else []:
        parts = [] if isinstance(node, atoms.Sum) and node.axis is None else getattr(node, "args", [])
        for part in parts:
            if isinstance(part, atoms.quad_over_lin) and part.size > 1 and part.args[0].is_complex():
                refuse(f"CVXPY mixes up the axes of the complex {brief(part)}; sum the squares of abs instead")
        norms = [squeezed[id(part)] for part in parts if id(part) in squeezed]
        if norms and not _takes_any_shape(node):
            if not isinstance(node, _ENTRYWISE) or sum(part.ndim > 0 for part in parts) > 1:
                refuse(f"CVXPY drops keepdims=True from {brief(norms[0])} in this model; reshape the norm instead")
            if not isinstance(node, Constraint):
                squeezed[id(node)] = norms[0]
        if isinstance(node, atoms.norm1 | atoms.norm_inf) and node.keepdims and node.axis not in (None, 0):
            is_rebuilt = is_complex or (is_evaluated and node.parameters())
            if is_rebuilt or (NORM1_LOSES_SHAPE and isinstance(node, atoms.norm1) and not node.is_constant()):
                squeezed[id(node)] = node


def require_known_cones(constraints: list[Any], model: Any) -> None:
    """These are on their way into rows. CVXPY drops a constraint of a kind that it does not expect there."""
    for constraint in constraints:
        kind = type(constraint)
        if kind in _OTHER_CONES:
            refuse(
                f"the model needs {_OTHER_CONES[kind][0]} ({kind.__name__}){_needed_for(kind, model)}; "
                "certsoc has linear, second-order and semidefinite cones"
            )
        if kind not in CONES and not isinstance(constraint, Equality | Inequality):
            refuse(f"certsoc does not know constraints of the kind {kind.__name__}: {brief(constraint)}")
        if kind is SOC and not _is_laid_out_rightly(constraint):
            radii, vectors = (part.shape for part in constraint.args)
            refuse(
                f"certsoc does not know second-order cones along axis {constraint.axis} of the shape {vectors}, with "
                f"radii of the shape {radii}; reshape the expression to a matrix, or move that axis to the front"
            )


def _require_known_attributes(variable: Any) -> None:
    name = printable(variable.name())
    attributes = [key for key, value in variable.attributes.items() if value is not None and value is not False]
    for attribute in attributes:
        if attribute in ("integer", "boolean"):
            if len(variable.integer_idx) or len(variable.boolean_idx):
                refuse(f"certsoc takes no integer variables from CVXPY, and {name} is {attribute}")
        elif attribute not in {*_SIGNS, *FORMS, "complex"}:
            refuse(f"certsoc does not know the attribute {attribute} of the variable {name}")
    if variable.is_complex() and (signs := sorted(_SIGNS.intersection(attributes))):
        refuse(
            f"CVXPY drops the attribute {signs[0]} from the complex variable {name}; constrain its real part instead"
        )
    # CVXPY takes the first axis of these for the order of the matrix.
    if variable.ndim > 2 and (variable.attributes["diag"] or (variable.is_complex() and variable.is_hermitian())):
        refuse(
            f"certsoc does not know batches of {' '.join(attributes)} matrices, and {name} has the shape "
            f"{variable.shape}; use a variable for each matrix"
        )


def _require_known_perspective(node: Any, solver: Any) -> None:
    """CVXPY scales the conic form of f, with the rows of its variables' bounds, and reads a batch of cones as one."""
    for variable in node.f.variables():
        for attribute in ("bounds", "sparsity"):
            if variable.attributes[attribute]:
                refuse(
                    f"certsoc does not know the attribute {attribute} of {printable(variable.name())} inside a "
                    "perspective; write it as a constraint"
                )
    inner = cp.Problem((cp.Minimize if node.f.is_convex() else cp.Maximize)(node.f))
    chain = inner._construct_chain(solver=solver, ignore_dpp=True, solver_opts={"use_quad_obj": False})
    stuffed, _ = Chain(reductions=chain.reductions[:-1]).apply(inner)
    if any(isinstance(cone, SOC | PSD) and cone.num_cones() > 1 for cone in stuffed.constraints):
        refuse(f"CVXPY merges the cones of {brief(node.f)} in a perspective; use sum_squares, or one for each entry")


def _takes_any_shape(node: Any) -> bool:
    """Whether only the entries of its argument count, and their order."""
    if isinstance(node, AxisAtom):
        return node.axis is None and node.size == 1
    return isinstance(node, atoms.reshape | cp.Minimize | cp.Maximize)


def _is_laid_out_rightly(cone: Any) -> bool:
    """CVXPY brings axis 1 to the front by a transpose, which for more than two axes brings another one."""
    radii, vectors = cone.args
    if cone.axis != 0:
        return cone.axis == 1 and vectors.ndim == 2
    return vectors.ndim <= 2 or radii.size * vectors.shape[0] == vectors.size


def _needed_for(kind: type, model: Any) -> str:
    if model is None:
        return ""
    for node in nodes_of(model):
        if type(node) is kind or (type(node) in _OTHER_CONES[kind][1] and not node.is_constant()):
            hint = "" if kind is cp.ExpCone or isinstance(node, Constraint) else " with approx=False"
            return f" for {brief(node)}{hint}"
    return "" if model.is_dcp() else " for a sum in a geometric program"
