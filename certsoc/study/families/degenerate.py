"""Programs with no interior on one side: a chain of `depth` cones that decides the answer, beside a plain optimum.

A cone of the chain is written pq >= w^2 (plus any further squares), with p = x0 + x1, q = x0 - x1 and w = x2.
In a semidefinite program the whole chain is one matrix. Link k is its minor on the rows 0 and k, with w = X[k, 0], so
all links share the entry X[0, 0]: as their p where the chain collapses, and as their q where it escapes.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Rational, Vector
from certsoc.model.cones.triangle import dimension_of, packed, place_of
from certsoc.study.families.cones import Form
from certsoc.study.families.draft import Draft, Recipe, matrix, random_rows
from certsoc.study.families.regular import plain_optimum


class _Link(NamedTuple):
    p: Form
    q: Form
    w: Form


@dataclass
class _Chain:
    dims: list[int] = field(default_factory=list)
    point: list[Rational] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)
    rhs: list[int] = field(default_factory=list)
    vanishing: int = 0  # so many leading variables are zero at every feasible point

    def block(self, dim: int, *leading: Rational) -> int:
        """Adds a cone, where the planted point has these leading entries. Returns its first column."""
        start = len(self.point)
        self.dims.append(dim)
        self.point += [*leading, *[0] * (dim - len(leading))]
        return start

    def links(self, recipe: Recipe, *, escaping: bool) -> list[_Link]:
        """The planted point has p = 1 in each. Its q and w are 1 in a chain that escapes, and otherwise 0."""
        if recipe.order:
            return self._minors(max(recipe.order, recipe.depth + 1), recipe.depth, escaping)
        q = w = int(escaping)
        starts = [self.block(max(recipe.dim, 3), mpq(1 + q, 2), mpq(1 - q, 2), w) for _ in range(recipe.depth)]
        return [_Link({at: 1, at + 1: 1}, {at: 1, at + 1: -1}, {at + 2: 1}) for at in starts]

    def _minors(self, order: int, depth: int, escaping: bool) -> list[_Link]:
        point = np.eye(order, dtype=int)
        point[: depth + 1, : depth + 1], point[0, 0] = escaping, 1
        start = self.block(dimension_of(order), *packed(point).tolist())

        def entry(i: int, j: int) -> Form:
            return {start + int(place_of(i, j)): 1}

        if spare := range(depth + 1, order):  # bounded by their trace, so that the chain alone is degenerate
            self.require(_sum(*(entry(k, k) for k in spare)), len(spare))
        corners = [(k, 0) if escaping else (0, k) for k in range(1, depth + 1)]
        return [_Link(entry(p, p), entry(q, q), entry(p, q)) for p, q in corners]

    def require(self, form: Form, value: int) -> None:
        """Links that share an entry may ask the same of it, one after the other."""
        if (self.forms[-1:], self.rhs[-1:]) != ([form], [value]):
            self.forms.append(form)
            self.rhs.append(value)


def faces(rng: Random, recipe: Recipe) -> Draft:
    """Maximises the last w with every p = 1. The value is 0, and rows that are off by eps allow eps^(2^-depth)."""
    chain = _Chain()
    if recipe.dim < 3 and recipe.depth == 1:  # a linear program
        heads = _vanishing_heads(chain, recipe)
        chain.require(heads, 0)
        return _beside_plain_optimum(rng, recipe, chain, _negated(heads), "optimal")
    links = _collapsing(chain, recipe)
    for link in links:
        chain.require(link.p, 1)
    return _beside_plain_optimum(rng, recipe, chain, _negated(links[-1].w), "optimal")


def weak(rng: Random, recipe: Recipe) -> Draft:
    """Asks that the last w be 1. Large p bring the rows as near to holding as one likes, so no ray refutes them."""
    chain = _Chain()
    chain.require(_collapsing(chain, recipe)[-1].w, 1)
    return _beside_plain_optimum(rng, recipe, chain, {}, "infeasible")


def gap(rng: Random, recipe: Recipe) -> Draft:
    """Maximises the last w, which is 0. The dual proves only w <= 1, from a row that says so, or else nothing."""
    chain = _Chain()
    last = _collapsing(chain, recipe)[-1]
    if recipe.kind == "finite":
        chain.require({**last.w, chain.block(1, 1): 1}, 1)
    return _beside_plain_optimum(rng, recipe, chain, _negated(last.w), "optimal")


def unattained(rng: Random, recipe: Recipe) -> Draft:
    """Minimises the sum of the q with the last w = 1. It nears 0 only as every p grows without limit."""
    chain = _Chain()
    links = _escaping(chain, recipe)
    chain.require(links[-1].w, 1)
    return _beside_plain_optimum(rng, recipe, chain, _sum(*(link.q for link in links)), "optimal")


def unbounded_curve(rng: Random, recipe: Recipe) -> Draft:
    """Maximises the last w with every q = 1. It grows along a parabola, but every ray has q = 0 and so w = 0."""
    chain = _Chain()
    links = _escaping(chain, recipe)
    for link in links:
        chain.require(link.q, 1)
    return _beside_plain_optimum(rng, recipe, chain, _negated(links[-1].w), "unbounded")


def _vanishing_heads(chain: _Chain, recipe: Recipe) -> Form:
    """Adds a half-line and a quarter of `blocks` cones, for the caller to force to zero through this form."""
    heads = {chain.block(1): 1}
    for _ in range(recipe.blocks // 4):
        start = chain.block(recipe.dim)
        heads |= {start + place: 1 for place, entry in enumerate(recipe.cone.identity()) if entry}
    chain.vanishing = len(chain.point)
    return heads


def _collapsing(chain: _Chain, recipe: Recipe) -> list[_Link]:
    """The first q is 0, and each later q is the w before it. A step of facial reduction finds one more w to be 0."""
    heads = _vanishing_heads(chain, recipe)
    links = chain.links(recipe, escaping=False)
    chain.require(_sum(heads, links[0].q), 0)
    for before, link in pairwise(links):
        chain.require(_sum(link.q, _negated(before.w)), 0)
    return links


def _escaping(chain: _Chain, recipe: Recipe) -> list[_Link]:
    """Each p is the w before it, so it can grow only once the p before it has: a chain of faces of the dual."""
    links = chain.links(recipe, escaping=True)
    for before, link in pairwise(links):
        chain.require(_sum(link.p, _negated(before.w)), 0)
    return links


def _sum(*disjoint: Form) -> Form:
    return {column: entry for form in disjoint for column, entry in form.items()}


def _negated(form: Form) -> Form:
    return {column: -entry for column, entry in form.items()}


def _beside_plain_optimum(rng: Random, recipe: Recipe, chain: _Chain, objective: Form, status: str) -> Draft:
    """The vanishing variables enter the rows of the plain part, so that row operations cannot separate the two."""
    plain, size = plain_optimum(rng, recipe), len(chain.point)
    coupling = random_rows(rng, recipe.rows, chain.vanishing, recipe.density)
    c = Vector.of(objective.get(column, 0) for column in range(size))
    both = plain.beside(Draft(matrix(chain.forms, size), Vector.of(chain.rhs), c, Vector.of(chain.point), chain.dims))
    coupled = replace(both, a=both.a + coupling.placed(both.a.shape, 0, len(plain.c)), status=status)
    return coupled.disguised(rng, recipe.digits, recipe.density)
