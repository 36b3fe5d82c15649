"""A model's expressions: a walk over them, their text, and the values and attributes of their leaves."""

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from cvxpy import Problem as Model
from cvxpy import perspective
from cvxpy.atoms.suppfunc import SuppFuncAtom

from certsoc.errors import printable
from certsoc.exact import Array

# The attributes that confine a value to a subspace. CVXPY leaves out entries for them, and makes no rows.
FORMS = {
    "symmetric": "the symmetry",
    "PSD": "the symmetry",
    "NSD": "the symmetry",
    "hermitian": "the symmetry",
    "diag": "the diagonal form",
    "sparsity": "the sparsity pattern",
    "imag": "the zero real part",
}


def parts_of(node: Any) -> list[Any]:
    """Its arguments, and what CVXPY keeps beside them."""
    if isinstance(node, Model):
        return [node.objective, *node.constraints]
    if isinstance(node, perspective):
        return [*node.args, node.f]
    if isinstance(node, SuppFuncAtom):
        return [*node.args, *node._parent.constraints]
    return list(node.args)


def nodes_of(root: Any, parts: Callable[[Any], Iterable[Any]] = parts_of, known: Container[int] = ()) -> Iterator[Any]:
    """Each node once, after its parts, but for those whose `id` is known. Models can be too deep for recursion."""
    seen, stack = set(), [(root, False)]
    while stack:
        node, is_expanded = stack.pop()
        if is_expanded:
            yield node
        elif id(node) not in seen and id(node) not in known:
            seen.add(id(node))
            stack.append((node, True))
            stack.extend((part, False) for part in reversed(list(parts(node))))


def brief(node: Any) -> str:
    """CVXPY prints an expression with its matrices, over many lines."""
    text = " ".join(str(node).split())
    return printable(text if len(text) <= 80 else f"{text[:45]} ... {text[-30:]}")


def projections(value: Array, leaf: Any) -> Iterator[tuple[str, Array]]:
    """For each form that the leaf has, its name and the nearest value of that form."""
    for form in filter(leaf.attributes.__getitem__, FORMS):
        if form == "imag":
            nearest = np.asarray(1j * value.imag)
        elif form == "diag":
            nearest = value * np.eye(value.shape[-1])
        elif form == "sparsity":
            nearest = np.zeros_like(value)
            nearest[leaf.sparse_idx] = value[leaf.sparse_idx]
        else:
            nearest = (value + np.swapaxes(value, -2, -1)) / 2 if form == "symmetric" else hermitian_part(value)
        yield FORMS[form], nearest


def hermitian_part(matrices: Array) -> Array:
    return (matrices + np.swapaxes(matrices, -2, -1).conj()) / 2


@contextmanager
def holding(values: list[tuple[Any, Any]]) -> Iterator[None]:
    """Gives each leaf that value for a moment, in the format in which CVXPY keeps it."""
    present = [(leaf, leaf._value) for leaf, _ in values]
    try:
        for leaf, value in values:
            leaf._value = value
        yield
    finally:
        for leaf, value in present:
            leaf._value = value
