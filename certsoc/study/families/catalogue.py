"""Seeded, exact instances with a planted answer. docs/studies.md describes each family."""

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
from certsoc.study.families import degenerate, regular, rounded
from certsoc.study.families.draft import Draft, Recipe

_DIM = 3  # the default
LEAST = {"digits": 0, "seed": 0, "blocks": 1, "dim": 1, "depth": 1, "order": 2, "rows": 1}  # of each whole number


class Kind(NamedTuple):
    build: Callable[[Random, Recipe], Draft]
    question: str = "solve"
    has_depth: bool = False
    is_rounded: bool = False  # the planted answer is that of the data before they were rounded to float64


# A family's first kind is its default.
FAMILIES: dict[str, dict[str, Kind]] = {
    "twins": dict.fromkeys(("interior", "empty", "boundary"), Kind(regular.twins, "interior")),
    "thin": {"interior": Kind(regular.thin, "interior")},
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
    return build(recipe(**locals()))


def kinds_of(family: str) -> dict[str, Kind]:
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}; certsoc has {', '.join(FAMILIES)}")
    return FAMILIES[family]


def recipe(family: str, kind: str | None, **given: Any) -> Recipe:
    """From all the arguments of `generate`."""
    kinds = kinds_of(family)
    kind = next(iter(kinds)) if kind is None else kind
    if kind not in kinds:
        raise InputError(f"the family {family} has no kind {kind!r}; it has {', '.join(kinds)}")
    for name, least in LEAST.items():
        if given[name] is not None or name not in ("order", "rows"):
            given[name] = whole(name, given[name], least)
    digits, blocks, dim, order, density = (given[name] for name in ("digits", "blocks", "dim", "order", "density"))
    if order and dim != _DIM:
        raise InputError("give either dim, for second-order cones, or order, for semidefinite ones")
    dim = dimension_of(order) if order else dim
    rows = given["rows"] or max(1, blocks * dim // 2)
    depth = given["depth"] if kinds[kind].has_depth else 0
    if not isinstance(density, numbers.Real) or not 0 < float(density) <= 1:
        raise InputError(f"density must be above 0 and at most 1, not {density!r}")
    if kinds[kind].is_rounded and digits > rounded.MOST_DIGITS:
        raise InputError(f"the family {family} must fit float64, so digits can be at most {rounded.MOST_DIGITS}")
    enforce("exponent", digits, "digits")
    if order:
        enforce("order", max(order, depth + 1), "the order of a semidefinite block")
    chain = dimension_of(max(order, depth + 1)) if order and depth else depth * dim
    enforce("dimension", max(rows, blocks * dim + chain), "the size of the instance")
    enforce("entries", round(rows * blocks * dim * float(density)), "the number of entries")
    return Recipe(family, kind, digits, blocks, dim, rows, depth, float(density), given["seed"], order)


def build(recipe: Recipe) -> Instance:
    kind = FAMILIES[recipe.family][recipe.kind]
    draft = kind.build(Random(recipe.seed), recipe)
    value = fraction(draft.value) if draft.status == "optimal" else None
    point = None if draft.status == "infeasible" else tuple(draft.point[draft.file_order].fractions())
    return Instance(recipe.name, draft.problem(), kind.question, draft.status, value, point)


def whole(name: str, value: Any, least: int) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
