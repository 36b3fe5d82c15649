"""Membership in cones."""

from fractions import Fraction
from math import isqrt

from referee.exact import ONE, ZERO, Entries, Vector, applied, dot

DUAL = {"F": "L=", "L=": "F", "L+": "L+", "L-": "L-", "Q": "Q", "QR": "QR", "PSD": "PSD*", "PSD*": "PSD"}
LINEAR, IMPROPER, MATRICES = ("F", "L=", "L+", "L-"), ("F", "L="), ("PSD", "PSD*")


def reflect(cone: str, v: Vector) -> Vector:
    """Jv."""
    head = [v[0]] if cone == "Q" else [v[1], v[0]]
    return head + [-entry for entry in v[len(head) :]]


def det(cone: str, v: Vector) -> Fraction:
    return dot(v, reflect(cone, v))


def lies_in(cone: str, v: Vector, strictly: bool = False) -> bool:
    if cone in IMPROPER:
        return cone == "F" or v[0] == 0
    if cone in MATRICES:
        null = null_space(matrix_of(cone, v), whole_space(order_of(len(v))))
        return null == [] if strictly else null is not None
    if cone in LINEAR:
        least = v[0] if cone == "L+" else -v[0]
    else:
        least = min(v[0] if cone == "Q" else v[0] + v[1], det(cone, v))
    return least > 0 if strictly else least >= 0


def unit(dimension: int) -> Vector:
    """e."""
    return [ONE] + [ZERO] * (dimension - 1)


def order_of(dimension: int) -> int:
    return isqrt(2 * dimension)


def matrix_of(cone: str, v: Vector) -> Entries:
    places = [(i, j) for i in range(order_of(len(v))) for j in range(i + 1)]
    matrix = {}
    for (i, j), value in zip(places, v, strict=True):
        if value:
            matrix[i, j] = matrix[j, i] = value / 2 if cone == "PSD*" and i != j else value
    return matrix


def whole_space(order: int) -> list[Vector]:
    return [[ONE if i == j else ZERO for j in range(order)] for i in range(order)]


def null_space(matrix: Entries, basis: list[Vector]) -> list[Vector] | None:
    """A basis of the u in the span with u'Mu = 0, or None if u'Mu can be negative. It is Gram-Schmidt in M."""
    null = []
    while basis:
        u, basis = basis[0], basis[1:]
        image = applied(matrix, u)
        length, products = dot(u, image), [dot(w, image) for w in basis]
        if length < 0 or (length == 0 and any(products)):
            return None
        if length == 0:
            null.append(u)
        else:
            ratios = (product / length for product in products)
            basis = [
                [a - t * b for a, b in zip(w, u, strict=True)] if t else w for w, t in zip(basis, ratios, strict=True)
            ]
    return null
