"""Rows and variables of the conic form, in the model's terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.constraints import PSD, SOC, Inequality, NonNeg
from cvxpy.reductions.chain import Chain

from certsoc.cvxpy.balls import dense, is_even
from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.forms import needed_forms
from certsoc.cvxpy.origins import Origins, origins_of
from certsoc.cvxpy.translation import Translation
from certsoc.cvxpy.tree import brief, entries, nodes_of
from certsoc.errors import printable
from certsoc.exact import Array
from certsoc.model.cones.triangle import dimension_of
from certsoc.model.problem import conic_of

_ENTRYWISE = (Inequality, NonNeg, Elementwise, cp.AddExpression, NegExpression, cp.multiply, DivExpression)


@dataclass
class _Members:
    """Each with a mask of the entries or cones that take part."""

    constraints: dict[int, Array] = field(default_factory=dict)  # by index
    atoms: dict[tuple[Any, int | None], Array] = field(default_factory=dict)  # by the atom and its constraint's index
    variables: dict[Any, Array] = field(default_factory=dict)  # for their attributes


@dataclass(frozen=True)
class ModelNames:
    translation: Translation
    compiled: Compiled

    def of_forms(self, forms: list[int]) -> list[str]:
        (m, n), places = self.translation.problem.shape, np.array(forms)
        variables = [_name(variable, chosen) for variable, chosen in self._variables_in(places[places < n])]
        return variables + self._worded(self._members(np.isin(n + np.arange(m), places)))

    def of_row(self, row: int) -> str:
        """A row that only ties an atom to its value has no name in the model."""
        names = self.of_forms([self.translation.problem.shape[1] + row])
        return names[0] if names else f"row {row} of proof.problem"

    def of_conflict(self, rows: Array) -> list[str]:
        """Members that cannot hold together, even in variables without attributes.

        Where an atom's argument is in its domain, the atom's rows can be met with its value. So those rows count only
        as that domain.
        """
        members = self._members(rows)
        constraints = [(self.compiled.model.constraints[index], used) for index, used in members.constraints.items()]
        atoms = [atom for atom, _ in members.atoms]
        forms = needed_forms(self.compiled.model, constraints, atoms, members.variables)
        return self._worded(members) + forms

    @cached_property
    def _origins(self) -> Origins:
        return origins_of(self.compiled)

    def _members(self, rows: Array) -> _Members:
        members, is_bound, start = _Members(), np.zeros_like(rows), 0
        for constraint, origin in zip(self.compiled.stuffed.constraints, self._origins.of_stuffed, strict=True):
            count, size = _blocks_of(constraint)
            own, start = slice(start, start + count * size), start + count * size
            used = np.asarray(rows[own].reshape(count, size).any(axis=1))
            if not used.any():
                continue
            if origin.atom is not None:
                if _has_domain(origin.atom):
                    mask = _mask(origin.atom.shape, used, is_aligned=isinstance(origin.atom, cp.Power))
                    _include(members.atoms, (origin.atom, origin.index), mask)
                if isinstance(origin.atom, cp.perspective):  # its rows repeat those of its variables' attributes
                    for variable in origin.atom.f.variables():
                        if variable.domain:
                            _include(members.variables, variable, np.ones(variable.shape, dtype=bool))
            elif origin.index is not None:
                shape = _shape_of_members(self.compiled.model.constraints[origin.index])
                _include(members.constraints, origin.index, _mask(shape, used, origin.has_own_entries))
            elif isinstance(constraint, NonNeg):  # entries without a bound have no row, so the columns tell which
                is_bound[own] = used
            else:
                for column_owner in constraint.variables():
                    if (variable := self._own_variables.get(column_owner.id)) is not None:
                        _include(members.variables, variable, np.ones(variable.shape, dtype=bool))
        a = conic_of(self.translation.problem).a
        for variable, mask in self._variables_in(a.col[is_bound[a.row]]):
            _include(members.variables, variable, mask)
        members.atoms = self._not_implied(members)
        return members

    def _not_implied(self, members: _Members) -> dict[tuple[Any, int | None], Array]:
        """The atoms' domains, without the parts that a named constraint implies."""
        kinds = {type(atom) for atom, _ in members.atoms}
        implied: dict[str, list[tuple[Any, Any]]] = {}  # by their text, atoms with the entries that are implied
        for index, named in members.constraints.items():
            holder = self._origins.holders[index]
            for node in nodes_of(holder) if named.all() else nodes_of(holder, _entrywise_parts):
                if type(node) in kinds:
                    implied.setdefault(str(node), []).append((node, np.True_ if named.all() else named))
        rests = {}
        for key, used in members.atoms.items():
            atom = key[0]
            for node, named in implied.get(str(atom), []):
                if _is_same(atom, node):
                    used = used & ~named
            if used.any():
                rests[key] = used
        return rests

    def _worded(self, members: _Members) -> list[str]:
        names = [
            f"constraints[{index}]{entries(used)}: {brief(self.compiled.model.constraints[index])}"
            for index, used in sorted(members.constraints.items())
        ]
        for (atom, index), used in members.atoms.items():
            holder = "the objective" if index is None else f"constraints[{index}]"
            names.append(f"the domain of {brief(atom)}{entries(used)} in {holder}")
        return names + [f"the domain of {_name(variable, used)}" for variable, used in members.variables.items()]

    def _variables_in(self, columns: Array) -> Iterator[tuple[Any, Array]]:
        stuffed = self.compiled.stuffed
        found: dict[Any, Array] = {}
        is_chosen = np.isin(np.arange(stuffed.x.size), self.translation.order[columns])
        for column_owner in stuffed.variables:
            used = is_chosen[stuffed.var_id_to_col[column_owner.id] :][: column_owner.size]
            if used.any() and (variable := self._own_variables.get(column_owner.id)) is not None:
                _include(found, variable, _mask(variable.shape, used, column_owner.shape == variable.shape))
        yield from found.items()

    @cached_property
    def _own_variables(self) -> dict[int, Any]:
        """By the ids of the variables that CVXPY put in their place."""
        replaced = Chain(reductions=self.compiled.reductions).compose_var_id_map()
        variables = self.compiled.model.variables()
        return {key: variable for variable in variables for key in replaced.get(variable.id, [variable.id])}


def _name(variable: Any, used: Array) -> str:
    return printable(variable.name()) + entries(used)


def _include(masks: dict[Any, Array], key: Any, mask: Array) -> None:
    masks[key] = masks.get(key, False) | mask


def _mask(shape: tuple[int, ...], used: Array, is_aligned: bool) -> Array:
    """All entries, unless the rows or cones are known to go with them one by one."""
    if is_aligned and len(used) == np.prod(shape):
        return used.reshape(shape, order="F")
    return np.ones(shape, dtype=bool)


def _blocks_of(constraint: Any) -> tuple[int, int]:
    """How many cones or entries it has in the translation, and the rows of each."""
    if isinstance(constraint, PSD):
        return constraint.num_cones(), dimension_of(constraint.shape[-1])
    if isinstance(constraint, SOC):
        return constraint.num_cones(), constraint.size // constraint.num_cones()
    return constraint.size, 1


def _shape_of_members(constraint: Any) -> tuple[int, ...]:
    """A cone is one member. The shape of a second-order constraint is that of its radii."""
    return tuple(constraint.shape[:-2] if isinstance(constraint, PSD) else constraint.shape)


def _has_domain(atom: Any) -> bool:
    """Whether it is infinite somewhere."""
    if not isinstance(atom, Atom) or isinstance(atom, cp.perspective | SuppFuncAtom):
        return True
    if isinstance(atom, cp.Power):
        return not is_even(atom)
    if isinstance(atom, cp.lambda_max):
        return not atom.args[0].is_symmetric()
    return any(limit.variables() or limit.parameters() for limit in atom._domain())


def _entrywise_parts(node: Any) -> list[Any]:
    if isinstance(node, _ENTRYWISE):
        return [part for part in node.args if part.shape == node.shape]
    return []


def _is_same(first: Any, second: Any) -> bool:
    """CVXPY expands an expression only once, however often it was written."""
    if first is second:
        return True
    if type(first) is not type(second) or first.shape != second.shape:
        return False
    if isinstance(first, cp.Constant):
        return np.array_equal(dense(first.value), dense(second.value))
    return (
        isinstance(first, Atom)
        and not isinstance(first, cp.perspective | SuppFuncAtom)
        and len(first.args) == len(second.args)
        and repr(first.get_data()) == repr(second.get_data())
        and all(map(_is_same, first.args, second.args))
    )
