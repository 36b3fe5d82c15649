"""Homogeneous systems Ax = 0 on one half-line and `blocks` cones, for the question of the paper."""

from __future__ import annotations

from random import Random

from gmpy2 import mpq

from certsoc.exact import Matrix, Rational, Vector
from certsoc.study.families import matrices
from certsoc.study.families.disguise import mixed, with_rows
from certsoc.study.families.draft import (
    Draft,
    after,
    annihilating,
    complementary,
    identity,
    matrix,
    random_rows,
    tiny,
    under,
)
from certsoc.study.families.recipe import Recipe

_INVERTIBLE_DECIMALS = (1, mpq(4, 5), mpq(1, 2), mpq(2, 5), mpq(1, 4))


def twins(rng: Random, recipe: Recipe) -> Draft:
    """Built on complementary x in the kernel and s in the row space. One of them, or neither, is moved inside."""
    x, s = complementary(rng, recipe)
    nudge = identity(recipe) * tiny(recipe.digits)
    if recipe.kind == "interior":
        x += nudge
    a = annihilating(x, under(s, random_rows(rng, recipe.rows - 1, len(x), recipe.density)))
    if recipe.kind == "empty":
        a += under(after(tiny(recipe.digits), nudge), Matrix.zeros(recipe.rows - 1, len(x) + 1))
        point = Vector.zeros(len(x) + 1)
    else:
        point = after(1, x)
    return _first_row_hidden(rng, recipe, a, "interior" if recipe.kind == "interior" else "no-interior", point)


def thin(rng: Random, recipe: Recipe) -> Draft:
    """Plants the most interior solution: the x that maximises the product of the blocks' determinants on F.

    Its first entry is 1, and its smallest eigenvalue 10^-digits. It is the maximiser because inverse(x) - n e_0 is
    in the row space, for n blocks. That row also bounds every solution: 10^digits / 2n <= condition <= 10^digits.
    """
    x: list[Rational] = []
    inverse: list[Rational] = []
    for block in range(recipe.blocks):
        large = mpq(rng.choice(_INVERTIBLE_DECIMALS))
        small = tiny(recipe.digits) if block == 0 else max(tiny(recipe.digits), large * _thinness(rng, recipe.digits))
        if recipe.order:
            others = [max(small, large * _thinness(rng, recipe.digits)) for _ in range(recipe.order - 2)]
            point, form = matrices.with_inverse(rng, [max(large, small), *others, small])
            x += point
            inverse += form
            continue
        axis = _unit_vector(rng, recipe.dim - 1)
        large = max(large, small) if axis else small
        x += _with_eigenvalues(large, small, axis)
        inverse += _with_eigenvalues(1 / large, 1 / small, axis)
    body = under(Vector.of(inverse), random_rows(rng, recipe.rows - 1, len(x), recipe.density))
    return _first_row_hidden(rng, recipe, annihilating(Vector.of(x), body), "interior", after(1, Vector.of(x)))


def _thinness(rng: Random, digits: int) -> Rational:
    """About half of the blocks are thin, each to a degree of its own."""
    return tiny(rng.choice((0, rng.randint(0, digits))))


def _with_eigenvalues(first: Rational, second: Rational, axis: list[Rational]) -> list[Rational]:
    return [(first + second) / 2, *((first - second) / 2 * entry for entry in axis)]


def _unit_vector(rng: Random, size: int) -> list[Rational]:
    """In finite decimals: an axis, turned a few times by the angle of the 3-4-5 triangle."""
    vector = [mpq(rng.choice((-1, 1)) if index == 0 else 0) for index in range(size)]
    for index in range(1, min(size, 4)):
        vector[index - 1], vector[index] = vector[index - 1] * 3 / 5, vector[index - 1] * rng.choice((-4, 4)) / 5
    rng.shuffle(vector)
    return vector


def _first_row_hidden(rng: Random, recipe: Recipe, a: Matrix, status: str, point: Vector) -> Draft:
    rows, columns = a.shape
    dims = [1] + [recipe.dim] * recipe.blocks
    draft = Draft(a, Vector.zeros(rows), Vector.zeros(columns), dims, status, point=point, cone=recipe.cone)
    if recipe.density < 1:
        return mixed(rng, draft, recipe.density)
    # The first row takes in a multiple of every other, and is then added to most of them.
    others = range(1, rows)
    gather = [{0: 1, **{row: rng.choice((-2, -1, 1, 2)) for row in others}}, *({row: 1} for row in others)]
    spread = [{0: 1}, *({0: rng.choice((-1, 0, 1)), row: 1} for row in others)]
    return with_rows(with_rows(draft, matrix(gather, rows)), matrix(spread, rows))
