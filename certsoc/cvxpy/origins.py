"""Where each constraint of the conic form comes from: the model's own, an atom, or a variable's attributes.

CVXPY does not record that, so its reductions are applied once more and followed.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any

from cvxpy import Expression
from cvxpy.reductions.cvx_attr2constr import CvxAttr2Constr
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.cones import CONES, cone_of
from certsoc.cvxpy.expressions import nodes_of


@dataclass(frozen=True)
class Origin:
    """Without an index and an atom, it is a variable's attributes."""

    index: int | None = None  # in model.constraints; None for an atom of the objective
    atom: Any = None  # whose graph the constraint is part of
    has_own_entries: bool = False  # its entries or cones are those of the model's constraint


class _Recording(Dcp2Cone):
    def __init__(self, step: Any) -> None:
        super().__init__(quad_obj=step.quad_obj, solver_context=step.solver_context)
        self.atoms: dict[int, Any] = {}  # by the id of a constraint, the innermost atom that brought it

    def canonicalize_tree(self, node: Any, *arguments: Any, **keywords: Any) -> Any:
        canonical, constraints = super().canonicalize_tree(node, *arguments, **keywords)
        if isinstance(node, Expression):
            for constraint in constraints:
                self.atoms.setdefault(id(constraint), node)
        return canonical, constraints


def origins_of(compiled: Compiled) -> tuple[list[Origin], dict[int, Any]]:
    """One for each constraint of the conic form; and by index, the model's as it was when its atoms were expanded."""
    problem, holders = compiled.model, {}
    origins = [Origin(index, has_own_entries=True) for index in range(len(problem.constraints))]
    for step in map(_unused, compiled.reductions[:-1]):  # the last one makes the rows
        reduced, inverse_data = step.apply(problem)
        if isinstance(step, _Recording):
            own = zip(origins, problem.constraints, strict=True)
            holders = {origin.index: constraint for origin, constraint in own if origin.index is not None}
            origins = _through_atoms(origins, problem, reduced, step)
        elif isinstance(step, CvxAttr2Constr):
            origins = [Origin()] * (len(reduced.constraints) - len(origins)) + origins
        else:
            origins = _through(origins, problem, reduced, step.cons_id_map, getattr(inverse_data, "real2imag", {}))
        problem = reduced
    kinds = [*CONES.values(), None]
    in_rows = sorted(zip(problem.constraints, origins, strict=True), key=lambda pair: kinds.index(cone_of(pair[0])))
    if [each.size for each, _ in in_rows] != [each.size for each in compiled.stuffed.constraints]:
        raise ValueError("CVXPY's reductions gave other constraints the second time")
    return [origin for _, origin in in_rows], holders


def _unused(step: Any) -> Any:
    """A reduction keeps what it needs for the way back, which must stay as it is."""
    if isinstance(step, Dcp2Cone):
        return _Recording(step)
    return CvxAttr2Constr(reduce_bounds=step.reduce_bounds) if isinstance(step, CvxAttr2Constr) else copy.copy(step)


def _through_atoms(origins: list[Origin], problem: Any, reduced: Any, step: _Recording) -> list[Origin]:
    """The objective's atoms come first, and then each constraint after its atoms."""
    in_objective, place, found = {id(node) for node in nodes_of(problem.objective)}, 0, []
    for constraint in reduced.constraints:
        if (atom := step.atoms.get(id(constraint))) is None:
            found.append(origins[place])
            place += 1
        else:
            found.append(Origin(None if id(atom) in in_objective else origins[place].index, atom))
    return found


def _through(origins: list[Origin], problem: Any, reduced: Any, *renamings: dict[int, int]) -> list[Origin]:
    """A constraint that is new belongs to the next old one. Those at the end are attributes."""
    by_id = {}
    for origin, constraint in reversed(list(zip(origins, problem.constraints, strict=True))):
        for key in (constraint.id, *(renaming.get(constraint.id) for renaming in renamings)):
            by_id[key] = origin
    found, following = [], Origin()
    for constraint in reversed(reduced.constraints):
        following = by_id.get(constraint.id, replace(following, has_own_entries=False))
        found.append(following)
    return found[::-1]
