"""Finds where CVXPY put another number in place of the user's, so that a proof is about another model."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import Constant, Expression, GeoMeanApprox, Parameter, PnormApprox, PowerApprox, Variable, interface
from cvxpy.atoms import QuadForm
from cvxpy.atoms.atom import Atom
from cvxpy.constraints import PowCone3DApprox
from cvxpy.utilities.power_tools import fracify, is_dyad_weight

from certsoc.cvxpy.balls import CURVED_ROUNDING, ROUNDING
from certsoc.cvxpy.expressions import brief, nodes_of
from certsoc.errors import printable
from certsoc.exact.numerals import approximate_text, exact_text, rational

_FLOAT_NOISE = 2.0**-50  # a float this near a fraction, as 1 - 1/3 is to 2/3, stands for it
_EXACT_INTEGERS = 2**53  # float64 has every integer up to this
_LISTED = 3
_rounded: dict[int, Fraction] = {}  # by the id of an array that CVXPY made, a number that it rounded for it


def watch_conversions() -> None:
    """CVXPY converts a number as the user writes the expression, and keeps no trace. So its converters are observed."""
    for converter in (interface.DEFAULT_INTF, interface.DEFAULT_SPARSE_INTF):
        converter.const_to_matrix = _noting(converter.const_to_matrix)


def _noting(convert: Callable[..., Any]) -> Callable[..., Any]:
    def convert_and_note(value: Any, *arguments: Any, **keywords: Any) -> Any:
        array = convert(value, *arguments, **keywords)
        if array is not value and (number := _first_inexact(value)) is not None:
            _rounded[id(array)] = number
            weakref.finalize(array, _rounded.pop, id(array), None)
        return array

    return convert_and_note


@dataclass(frozen=True)
class Substitutions:
    """What is fixed once a model is compiled, so that a solve with other parameters need not walk it again."""

    approximations: list[str]
    numbers: list[str]
    parameters: list[Any]

    @staticmethod
    def of(model: Any, is_geometric: bool) -> Substitutions:
        nodes = list(nodes_of(model))
        # In a geometric program an exponent is only a factor.
        approximations = [] if is_geometric else [text for node in nodes for text in _approximations(node)]
        in_objective = {id(node) for node in nodes_of(model.objective)}
        approximations += [
            f"the matrix of {brief(node)}, which is not symmetric, by one with its lower triangle"
            for node in nodes
            if isinstance(node, QuadForm) and id(node) not in in_objective and _is_lopsided(node.args[1].value)
        ]
        numbers, parameters = [], []
        for node in nodes:
            place = f" in the bounds of {printable(node.name())}" if isinstance(node, Variable) else ""
            for data in _data_of(node, is_geometric):
                if isinstance(data, Parameter):
                    parameters.append(data)
                elif number := _rounded_in(data.value if isinstance(data, Constant) else data):
                    numbers.append(_text(number) + place)
        return Substitutions(approximations, numbers, parameters)

    def warnings(self) -> list[str]:
        said, numbers = [], list(self.numbers)
        for parameter in self.parameters:
            if number := _rounded_in(parameter._value):
                numbers.append(f"{_text(number)} in {printable(parameter.name())}")
        if self.approximations:
            said.append(f"CVXPY replaced {_listed(self.approximations)}, so the proof is about another model")
        if numbers:
            said.append(
                f"CVXPY rounded {_listed(numbers)} to float64, so the proof is about another model; "
                "a certsoc.Problem keeps exact numbers"
            )
        return said


def _approximations(node: Any) -> Iterator[str]:
    if isinstance(node, PowerApprox) and node.p_used is not None and (node.variables() or node.parameters()):
        yield from _unless_meant(node._p_orig, node.p_used, node)
    elif isinstance(node, PnormApprox):
        yield from _unless_meant(node.original_p, node.p, node)
    elif isinstance(node, GeoMeanApprox):
        weights = np.ravel(node.p).tolist()
        total = sum(weights)
        for weight, used in zip(weights, node.w, strict=True):
            share = Fraction(weight, total) if isinstance(total, Rational) else weight / total
            yield from _unless_meant(share, used, node)
    elif isinstance(node, PowCone3DApprox):
        for alpha in np.unique(node.alpha.value).tolist():
            weights = fracify([alpha, 1 - alpha])[0]
            yield from _unless_meant(alpha, weights[0], node)
            if not is_dyad_weight(weights):  # z then stands among the factors of a geometric mean
                yield f"{brief(node)} by its half with z >= 0"
    elif isinstance(node, Expression) and getattr(node, "quad_approx", None) and not node.is_constant():
        yield f"{brief(node)} by a quadrature"
    elif isinstance(node, Constant) and node.is_complex() and _loses_real_part(node):
        yield f"{brief(node)} by its imaginary part"


def _loses_real_part(constant: Any) -> bool:
    """CVXPY takes a constant for imaginary if its real part is below 1e-5, however small the imaginary part is."""
    value = constant.value
    return bool(constant.size and constant.is_imag() and abs(value.real).max() > ROUNDING * abs(value).max())


def _is_lopsided(matrix: Any) -> bool:
    return bool(matrix is not None and abs(matrix - matrix.T.conj()).max() > CURVED_ROUNDING * abs(matrix).max())


def _unless_meant(written: Any, used: Any, node: Any) -> Iterator[str]:
    if isinstance(written, Expression):
        written = _rounded.get(id(written.value), written.value)
    written = np.asarray(written).item()
    if isinstance(written, Rational | Decimal):
        is_meant, shown = Fraction(written) == used, _text(Fraction(written))
    else:
        is_meant, shown = abs(written - float(used)) <= _FLOAT_NOISE * max(1, abs(written)), repr(float(written))
    if not is_meant:
        yield f"the exponent {shown} by {used} in {brief(node)}"


def _data_of(node: Any, is_geometric: bool) -> Iterator[Any]:
    """The constants, parameters and bare numbers that it holds, other than as arguments."""
    held = []
    if isinstance(node, Constant | Parameter):
        held = [node]
    elif isinstance(node, Variable):
        held = node.bounds or []
    elif isinstance(node, PowerApprox):
        held = [node.p] if is_geometric else []
    elif isinstance(node, Atom) and not isinstance(node, PnormApprox | GeoMeanApprox):
        # Such as the threshold of huber, and the count of sum_largest.
        held = [item for item in node.get_data() or [] if isinstance(item, Expression | Fraction | Decimal)]
    for item in held:
        yield from item.constants() + item.parameters() if isinstance(item, Expression) else [item]


def _rounded_in(value: Any) -> Fraction | None:
    return _rounded.get(id(value)) or _first_inexact(value)


def _first_inexact(value: Any) -> Fraction | None:
    """The first of these numbers that float64 does not have."""
    if isinstance(value, float):
        return None
    if sp.issparse(value) and value.dtype.kind in "iu":
        value = value.tocoo().data
    if not isinstance(value, np.ndarray | np.generic | list | tuple | Rational | Decimal):
        return None
    # Among floats, a list's long integers would be rounded before they are looked at.
    array = np.asarray(value, dtype=object if isinstance(value, list | tuple) else None)
    if array.dtype.kind in "iu":
        array = array[(array > _EXACT_INTEGERS) | (array < -_EXACT_INTEGERS)]
    elif array.dtype.kind != "O":
        return None
    for number in array.ravel().tolist():
        if isinstance(number, np.integer):
            number = int(number)
        if isinstance(number, Rational | Decimal) and np.isfinite(float(number)) and number != float(number):
            return Fraction(number)
    return None


def _text(number: Fraction) -> str:
    if max(abs(number.numerator), number.denominator) < 10**40:
        return exact_text(rational(number))
    return f"about {approximate_text(rational(number), 17)}"


def _listed(texts: list[str]) -> str:
    texts = list(dict.fromkeys(texts))
    shown = ", ".join(texts[:_LISTED])
    return shown if len(texts) <= _LISTED else f"{shown} and {len(texts) - _LISTED} more"
