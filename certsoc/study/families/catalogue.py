"""Seeded, exact instances with a planted answer. docs/studies.md describes each family."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

from certsoc.errors import InputError
from certsoc.exact import fraction
from certsoc.limits import enforce
from certsoc.model.cones.triangle import dimension_of
from certsoc.model.problem import Problem
from certsoc.study.families import degenerate, regular, rounded, systems
from certsoc.study.families.draft import Draft
from certsoc.study.families.recipe import Recipe

_DIM = 3  # the default


class Kind(NamedTuple):
    build: Callable[[Random, Recipe], Draft]
    question: str = "solve"
    has_depth: bool = False
    is_rounded: bool = False  # the planted answer is that of the data before they were rounded to float64


# A family's first kind is its default.
FAMILIES: dict[str, dict[str, Kind]] = {
    "twins": dict.fromkeys(("interior", "empty", "boundary"), Kind(systems.twins, "interior")),
    "thin": {"interior": Kind(systems.thin, "interior")},
    "optimal": {"plain": Kind(regular.optimal)},
    "scaled": {"plain": Kind(regular.scaled)},
    "infeasible": dict.fromkeys(("primal", "both"), Kind(regular.infeasible)),
    "unbounded": {"ray": Kind(regular.unbounded_ray), "curve": Kind(degenerate.unbounded_curve, has_depth=True)},
    "faces": {"plain": Kind(degenerate.faces, has_depth=True)},
    "weak": {"plain": Kind(degenerate.weak, has_depth=True)},
    "gap": dict.fromkeys(("finite", "infinite"), Kind(degenerate.gap, has_depth=True)),
    "unattained": {"plain": Kind(degenerate.unattained, has_depth=True)},
    "rounded": dict.fromkeys(rounded.MEANT, Kind(rounded.rounded, is_rounded=True)),
}


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem, and the answer that `certsoc.interior` or `certsoc.solve` must give.

    In the family `rounded` the status, the value and the point are those that were meant, before the data were rounded.
    """

    name: str
    problem: Problem
    question: str  # "interior" or "solve"
    status: str
    value: Fraction | None  # the optimal value, attained or not
    point: tuple[Fraction, ...] | None = field(repr=False)  # feasible; optimal or interior where such a point exists


def generate(
    family: str,
    *,
    kind: str | None = None,
    digits: int = 2,
    blocks: int = 10,
    dim: int = _DIM,
    order: int | None = None,
    rows: int | None = None,
    depth: int = 1,
    density: float = 1.0,
    seed: int = 0,
) -> Instance:
    """An instance whose data are finite decimals, the same for the same arguments.

    `digits` sets the conditioning. There are `blocks` cones of dimension `dim` (1 for a linear program) and `rows`
    equations (by default half as many as variables), with entries in a share `density` of the columns. The families
    that have a chain of faces add `depth` cones for it, and the others ignore `depth`.

    With `order` in place of `dim`, the cones are semidefinite matrices of that order.
    """
    return build(recipe(family, kind, digits, blocks, dim, rows, depth, density, seed, order))


def kinds_of(family: str) -> dict[str, Kind]:
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}; certsoc has {', '.join(FAMILIES)}")
    return FAMILIES[family]


def recipe(
    family: str,
    kind: str | None,
    digits: int,
    blocks: int,
    dim: int,
    rows: int | None,
    depth: int,
    density: float,
    seed: int,
    order: int | None = None,
) -> Recipe:
    kinds = kinds_of(family)
    kind = next(iter(kinds)) if kind is None else kind
    if kind not in kinds:
        raise InputError(f"the family {family} has no kind {kind!r}; it has {', '.join(kinds)}")
    digits, seed = whole("digits", digits, 0), whole("seed", seed, 0)
    blocks, dim, depth = whole("blocks", blocks, 1), whole("dim", dim, 1), whole("depth", depth, 1)
    if order is not None:
        if dim != _DIM:
            raise InputError("give either dim, for second-order cones, or order, for semidefinite ones")
        order = whole("order", order, 2)
        dim = dimension_of(order)
    rows = max(1, blocks * dim // 2) if rows is None else whole("rows", rows, 1)
    if not isinstance(density, numbers.Real) or not 0 < float(density) <= 1:
        raise InputError(f"density must be above 0 and at most 1, not {density!r}")
    depth *= kinds[kind].has_depth
    if kinds[kind].is_rounded and digits > rounded.MOST_DIGITS:
        raise InputError(f"the family {family} must fit float64, so digits can be at most {rounded.MOST_DIGITS}")
    enforce("exponent", digits, "digits")
    if order:
        enforce("order", max(order, depth + 1), "the order of a semidefinite block")
    chain = dimension_of(max(order, depth + 1)) if order and depth else depth * dim
    enforce("dimension", max(rows, blocks * dim + chain), "the size of the instance")
    enforce("entries", round(rows * blocks * dim * float(density)), "the number of entries")
    return Recipe(family, kind, digits, blocks, dim, rows, depth, float(density), seed, order)


def build(recipe: Recipe) -> Instance:
    kind = FAMILIES[recipe.family][recipe.kind]
    draft = kind.build(Random(recipe.seed), recipe)
    value = None if draft.value is None else fraction(draft.value)
    point = None if draft.point is None else tuple(draft.point[draft.file_order].fractions())
    return Instance(recipe.name, draft.problem(), kind.question, draft.status, value, point)


def whole(name: str, value: Any, least: int) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
