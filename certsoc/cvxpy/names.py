"""Words findings in the model's terms: its constraints and variables for forms, and keywords for flags."""

from collections import defaultdict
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

from certsoc.cvxpy.balls import ROUNDING, Ball, dense, is_even
from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.cones import CONES, cone_of
from certsoc.cvxpy.evaluation import Evaluation
from certsoc.cvxpy.expressions import brief, hermitian_part, nodes_of, projections
from certsoc.cvxpy.origins import Origin, origins_of
from certsoc.cvxpy.translation import Translation
from certsoc.errors import printable
from certsoc.exact import Array
from certsoc.model.problem import conic_of
from certsoc.results.finding import Voice

_ENTRYWISE = (Inequality, NonNeg, Elementwise, cp.AddExpression, NegExpression, cp.multiply, DivExpression)


class PythonVoice(Voice):
    def option(self, name: str, value: str) -> str:
        if name == "sense":
            return "Maximize" if value == "max" else "Minimize"
        return f'CertSOC({name}="{value}")' if value else f"`{name}`"


class _Members:
    """Each with a mask of the entries or cones that take part."""

    def __init__(self) -> None:
        self.constraints: dict[int, Any] = defaultdict(bool)  # by index
        self.atoms: dict[tuple[Any, int | None], Any] = defaultdict(bool)  # by the atom and its constraint's index
        self.variables: dict[Any, Any] = defaultdict(bool)  # for their attributes


class ModelVoice(PythonVoice):
    def __init__(self, translation: Translation, compiled: Compiled) -> None:
        super().__init__(translation.problem)
        self._translation, self._compiled, self._model = translation, compiled, compiled.model

    def form(self, index: int) -> str:
        """A row that only ties an atom to its value has no name in the model."""
        names = self.of_forms([index])
        return names[0] if names else f"{super().form(index)} of proof.problem"

    def of_forms(self, forms: list[int]) -> list[str]:
        (m, n), places = self._translation.problem.shape, np.array(forms)
        variables = [_name(variable, chosen) for variable, chosen in self._variables_in(places[places < n]).items()]
        return variables + self._worded(self._members(np.isin(n + np.arange(m), places)))

    def of_conflict(self, blocks: list[int]) -> list[str]:
        """Members that cannot hold together, even in variables without attributes.

        Where an atom's argument is in its domain, the atom's rows can be met with its value. So those rows count only
        as that domain.
        """
        forms = np.isin(conic_of(self._translation.problem).cones.block, blocks)
        members = self._members(self._translation.as_rows(forms))
        return self._worded(members) + _needed_forms(self._model, members)

    @cached_property
    def _origins(self) -> tuple[list[Origin], dict[int, Any]]:
        return origins_of(self._compiled)

    def _members(self, rows: Array) -> _Members:
        members, is_bound, start = _Members(), np.zeros_like(rows), 0
        for constraint, origin in zip(self._compiled.stuffed.constraints, self._origins[0], strict=True):
            count, size = CONES[type(constraint)].blocks(constraint)
            own, start = slice(start, start + count * size), start + count * size
            used, whole = np.asarray(rows[own].reshape(count, size).any(axis=1)), []
            if not used.any():
                continue
            if (atom := origin.atom) is not None:
                if _has_domain(atom):
                    members.atoms[atom, origin.index] |= _mask(atom.shape, used, isinstance(atom, cp.Power))
                if isinstance(atom, cp.perspective):  # its rows repeat those of its variables' attributes
                    whole = [variable for variable in atom.f.variables() if variable.domain]
            elif origin.index is not None:
                written = self._model.constraints[origin.index]
                shape = cone.shape(written) if (cone := cone_of(written)) else written.shape
                members.constraints[origin.index] |= _mask(shape, used, origin.has_own_entries)
            elif isinstance(constraint, NonNeg):  # entries without a bound have no row, so the columns tell which
                is_bound[own] = used
            else:
                whole = [self._owners[each.id] for each in constraint.variables() if each.id in self._owners]
            for variable in whole:
                members.variables[variable] = np.ones(variable.shape, dtype=bool)
        a = conic_of(self._translation.problem).a
        for variable, mask in self._variables_in(a.col[is_bound[a.row]]).items():
            members.variables[variable] |= mask
        self._drop_implied(members)
        return members

    def _drop_implied(self, members: _Members) -> None:
        """Takes from the atoms' domains the parts that a named constraint implies."""
        by_text = defaultdict(list)
        for key in members.atoms:
            by_text[str(key[0])].append(key)
        kinds = {type(atom) for atom, _ in members.atoms}
        for index, named in members.constraints.items():
            holder = self._origins[1][index]
            for node in nodes_of(holder) if named.all() else nodes_of(holder, _entrywise_parts):
                for key in by_text[str(node)] if type(node) in kinds else []:
                    if _is_same(key[0], node):
                        members.atoms[key] = members.atoms[key] & ~(np.True_ if named.all() else named)
        members.atoms = {key: used for key, used in members.atoms.items() if used.any()}

    def _worded(self, members: _Members) -> list[str]:
        names = [
            f"constraints[{index}]{_entries(used)}: {brief(self._model.constraints[index])}"
            for index, used in sorted(members.constraints.items())
        ]
        for (atom, index), used in members.atoms.items():
            holder = "the objective" if index is None else f"constraints[{index}]"
            names.append(f"the domain of {brief(atom)}{_entries(used)} in {holder}")
        return names + [f"the domain of {_name(variable, used)}" for variable, used in members.variables.items()]

    def _variables_in(self, columns: Array) -> dict[Any, Array]:
        stuffed, found = self._compiled.stuffed, defaultdict[Any, Any](bool)
        is_chosen = np.isin(np.arange(stuffed.x.size), self._translation.order[columns])
        for each in stuffed.variables:
            used = is_chosen[stuffed.var_id_to_col[each.id] :][: each.size]
            if used.any() and (variable := self._owners.get(each.id)) is not None:
                found[variable] |= _mask(variable.shape, used, each.shape == variable.shape)
        return found

    @cached_property
    def _owners(self) -> dict[int, Any]:
        """The model's variables, by the ids of those that CVXPY put in their place."""
        replaced = Chain(reductions=self._compiled.reductions).compose_var_id_map()
        return {key: each for each in self._model.variables() for key in replaced.get(each.id, [each.id])}


def _name(variable: Any, used: Array) -> str:
    return printable(variable.name()) + _entries(used)


def _entries(chosen: Array) -> str:
    """Where a mask is set, in CVXPY's order of entries. Nothing if it is set everywhere."""
    if chosen.all():
        return ""
    return " at " + ", ".join(str(index[::-1]) for index in np.argwhere(chosen.T).tolist())


def _mask(shape: tuple[int, ...], used: Array, is_aligned: bool) -> Array:
    """All entries, unless the rows or cones are known to go with them one by one."""
    if is_aligned and len(used) == np.prod(shape):
        return used.reshape(shape, order="F")
    return np.ones(shape, dtype=bool)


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
    return [part for part in node.args if part.shape == node.shape] if isinstance(node, _ENTRYWISE) else []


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


def _needed_forms(model: Any, members: _Members) -> list[str]:
    """Attributes such as symmetric have no rows. These are the ones that the members can tell from their absence.

    A form is a subspace. If a member has the same value at a random point and at its projection, it has so everywhere,
    and a point that meets the members has a projection that does.
    """
    random, point, names = np.random.default_rng(0), {}, []
    for variable in model.variables():
        real, imaginary = random.uniform(1, 2, (2, *variable.shape))
        point[variable.id] = Ball(np.asarray(real + 1j * imaginary if variable.is_complex() else real))
    in_atoms, holders = {variable.id for atom, _ in members.atoms for variable in atom.variables()}, defaultdict(list)
    for index, used in members.constraints.items():
        for variable in model.constraints[index].variables():
            holders[variable.id].append((model.constraints[index], used))
    for variable in model.variables():
        if variable in members.variables:  # its domain includes its form
            continue
        for form, value in projections(point[variable.id].centre, variable):
            projected = point | {variable.id: Ball(value)}
            if variable.id in in_atoms or any(_tells(*member, point, projected) for member in holders[variable.id]):
                names.append(f"{form} of {printable(variable.name())}")
    return names


def _tells(constraint: Any, used: Array, *points: dict[int, Ball]) -> bool:
    """Whether the constraint may differ at the two points. Only if it is affine does one point rule that out."""
    if not all(side.is_affine() for side in constraint.args):
        return True
    for side in constraint.args if isinstance(constraint, SOC) or len(constraint.args) > 2 else [constraint.expr]:
        first, second = (Evaluation(point).ball(side).widened(0) for point in points)
        change = first.centre - second.centre
        if isinstance(constraint, PSD):
            change = hermitian_part(change)
        is_same = abs(change) <= ROUNDING * abs(first.centre)
        if not (is_same[used] if used.shape == is_same.shape else is_same).all():
            return True
    return False
