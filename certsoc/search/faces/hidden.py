"""Reads the face of the limiting dual vector off the iterates of a homogeneous search.

As mu falls, an eigenvalue of the dual vector either settles or vanishes like a power of mu. A block with one of each
tends to a ray on the boundary of its cone, which is recognised if it is rational. A matrix tends to one of lower rank,
whose range subspace.py recognises.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Vector, objects
from certsoc.model.cones import Cones
from certsoc.model.faces import Face
from certsoc.model.homogeneous import lorentz_map
from certsoc.numerics.arithmetic.integers import primitive
from certsoc.search.algebra.program import DUAL, Program
from certsoc.search.faces.subspace import pivoted_blocks, simplest_near, with_subspaces
from certsoc.search.ipm.iteration import Iteration

# The first four count the bits by which mu has fallen.
_FIRST_GUESS, _FIRST_GUESS_IF_DENSE = 10.0, 26.0  # exact work on a dense matrix costs several iterations
_LEAST_WAIT, _WAIT_FACTOR = 4, 1.2  # between guesses, so that their cost stays a fixed share
_RECENT = 5.0  # the shorter of the two windows over which eigenvalues are compared
_LEAST_POWER = 0.2  # of mu, like which an eigenvalue must fall in that window to count as vanishing
_ERROR_POWERS = (0.45, 0.65, 0.8, 1, 0.33, 0.22)  # of a block's flatness, as its ray's error; likeliest first


@dataclass(frozen=True)
class _Sizes:
    """All as log2."""

    mu: float
    smaller: Array
    larger: Array
    free: Array
    matrices: dict[int, Array]  # by block, about the eigenvalues, from the largest down


class Support:
    """Its faces are on the forms of the searched conic, as its multipliers (-A'y, y) have them."""

    def __init__(self, *, dense: bool) -> None:
        self._history: list[_Sizes] = []
        self._due = _FIRST_GUESS_IF_DENSE if dense else _FIRST_GUESS

    def faces(self, iteration: Iteration) -> Iterator[Face]:
        """To be called on every iteration. Now and then it guesses, the narrowest face first."""
        arithmetic, program, history = iteration.arithmetic, iteration.program, self._history
        with arithmetic.active():
            dual = program.of_side(DUAL, *iteration.iterate)
            forms = dual[program.in_cone]
            smaller, larger = program.cone.log2_extremes(arithmetic, forms, program.is_dual[DUAL])
            matrices = pivoted_blocks(arithmetic, program, forms)
            spectra = {block: each.log2_pivots for block, each in matrices.items()}
            now = _Sizes(iteration.log2_mu, smaller, larger, arithmetic.log2(dual[program.free_y]), spectra)
            history.append(now)
            if -now.mu < self._due:
                return
            self._due = max(_LEAST_WAIT - now.mu, -_WAIT_FACTOR * now.mu)
            exact = arithmetic.exact(forms)
        seen = set()
        # A recent window sees small eigenvalues settle. A long one sees those that vanish slowly.
        for window, drop in ((_RECENT, _LEAST_POWER), (-now.mu / 2, 0.0)):
            then = next((sizes for sizes in reversed(history) if sizes.mu >= now.mu + window), history[0])
            least = max(1.0, drop * (then.mu - now.mu))
            zero, thin = then.larger - now.larger > least, then.smaller - now.smaller > least
            ranks = {
                block: int(np.argmin(np.append(then.matrices[block] - sizes <= least, False)))
                for block, sizes in now.matrices.items()
            }
            for block, rank in ranks.items():
                zero[block], thin[block] = rank == 0, False
            with np.errstate(invalid="ignore"):
                faint = ~(then.free - now.free <= least) | (now.free < iteration.sizes[DUAL] + now.mu)
            for dropped in (faint, np.zeros_like(faint)):
                key = np.concatenate([zero, thin, dropped]).tobytes(), *ranks.values()
                if not zero.all() and key not in seen:
                    seen.add(key)
                    face = _face(program, exact, zero, thin & ~zero, dropped, now.smaller - now.larger)
                    if face is not None:
                        yield from with_subspaces(face, program, matrices, ranks)


def _face(program: Program, forms: Vector, zero: Array, on_ray: Array, dropped: Array, flatness: Array) -> Face | None:
    blocks, cones = program.cone, program.conic.cones
    places, face = program.forms[program.in_cone], Face.whole(len(cones))
    face.cut[places] = blocks.spread(zero | on_ray)
    face.cut[program.forms[program.free_y]] = dropped
    chosen = blocks.spread(on_ray)
    places, part = places[chosen], cones[places[chosen]]
    if not part.having("faces_are_rays").all():
        return None
    values = (lorentz_map(part).T @ forms[chosen]).rationals()
    # In batches that grow, since a wrong guess mostly fails on its first blocks.
    first, ends = 0, np.append(part.starts, len(part))
    while first < len(part.starts):
        last = min(8 * first + 1, len(part.starts))
        span = slice(ends[first], ends[last])
        if (rays := rational_ray(part[span], values[span], flatness[on_ray][first:last])) is None:
            return None
        face.ray[places[span]], first = rays, last
    return face


def rational_ray(cones: Cones, values: Array, log2_flatness: Array | float) -> Array | None:
    """Integers on the boundary of each cone, in about this direction.

    Along the boundary the error lies between the ratio of the two eigenvalues and its square root, or a higher root
    where the face is itself hidden.
    """
    ray, pending = values.copy(), np.ones(len(cones.starts), dtype=bool)
    values = values / cones.spread(np.maximum.reduceat(abs(values), cones.starts))
    for share in _ERROR_POWERS:
        exponents = np.minimum(-4, np.rint(share * np.broadcast_to(log2_flatness, len(pending))) + 2)
        places, tolerances = cones.spread(pending), cones.spread(objects(mpq(2) ** int(e) for e in exponents))
        ray[places] = objects(map(simplest_near, values[places], tolerances[places]))
        pending[pending] = cones[np.flatnonzero(places)].position(ray[places]) != 0
        if not pending.any():
            return objects(value for each in np.split(ray, cones.starts[1:]) for value in primitive(each.tolist())[0])
    return None
