"""Replays a ledger of cuts. Its state is one w_i inside each block, with w_i'x_i <= 1 on all of the paper's set F."""

from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.rejection import require, require_inside, require_length, within
from certsoc.exact import Array, Rational, Vector, objects
from certsoc.exact.counted import add, divide, multiply, subtract, total
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Cut, Ledger, Shrink
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous

_PAPER_SHRINKAGE = mpq(96, 100)


def replay(conic: Conic, ledger: Ledger, eps: Fraction | None) -> tuple[int, int, Rational] | None:
    """With `eps`, also proves that F has no eps-interior point. Returns `Proved.confined`."""
    require(ledger.method in ("paper", "general"), "UNKNOWN_METHOD")
    system = Homogeneous(conic)
    cones, w = system.cones, system.identity.rationals()
    for number, cut in enumerate(ledger.cuts):
        with within("CUT", step=number):
            w = _after(system, w, cut, ledger.method == "paper")
    # The volume of {x in K: w'x <= 1} is V_d det(w)^(-d/2), so it is below eps^d V_d when eps^2 det(w) > 1.
    determinants = cones.determinants(w)
    if eps is not None:
        reached = max(determinants, default=0) * rational(eps) ** 2
        require(eps > 0, "EPS_NOT_POSITIVE")
        require(reached > 1, "VOLUME_TOO_LARGE", amount=reached)
    if not len(determinants):
        return None
    block = int(np.argmax(determinants))
    return block, int(cones.sizes[block]), determinants[block]


def _after(system: Homogeneous, w: Array, cut: Cut, is_paper: bool) -> Array:
    cones = system.cones
    require_length(cut.y, len(system.conic.b), "y")
    require_length(cut.mu, len(cones.starts), "mu")
    mu = cut.mu.rationals()
    sigma = total(mu)
    require(np.all(mu >= 0) and sigma > 0, "BAD_MU")
    s, on_free_forms = system.multipliers(cut.y)
    require(not on_free_forms.nonzero().any(), "FREE_FORM")
    # On F the products t_i'x_i are nonnegative and add up to at most sigma.
    t = add(multiply(mu[cones.block], w), s.rationals())
    with within("CUT_T", blocks=cones.block):
        require_inside(cones, Vector(t))
    return _shrunk(cones, w, divide(t, sigma), cut.shrinks, is_paper)


def _shrunk(cones: Cones, w: Array, t: Array, shrinks: tuple[Shrink, ...], is_paper: bool) -> Array:
    """On F, both w_k'x_k and t_k'x_k are at most 1. So is the product with anything below a blend of the two."""
    require(shrinks, "NO_SHRINK")
    for shrink in shrinks:
        require(0 <= shrink.block < len(cones.starts), "NO_BLOCK", block=shrink.block)
        require(0 <= shrink.theta <= 1, "THETA_OUT_OF_RANGE")
        require_length(shrink.w, cones.sizes[shrink.block], "w")
    blocks = [shrink.block for shrink in shrinks]
    index = np.concatenate([cones.starts[block] + np.arange(cones.sizes[block]) for block in blocks])
    part, new = cones[index], np.concatenate([shrink.w.rationals() for shrink in shrinks])
    theta = objects(shrink.theta for shrink in shrinks)[part.block]
    with within("CUT_W", blocks=cones.block[index]):
        require_inside(part, Vector(new), strictly=True)
    slack = subtract(add(multiply(1 - theta, w[index]), multiply(theta, t[index])), new)
    with within("CUT_SLACK", blocks=cones.block[index]):
        require_inside(part, Vector(slack))
    if is_paper:
        latest = dict(zip(blocks, part.determinants(w[index]), strict=True))
        for block, determinant in zip(blocks, part.determinants(new), strict=True):
            enough = latest[block] <= _PAPER_SHRINKAGE**2 * determinant
            require(enough, "SHRINKS_TOO_LITTLE", block=block)
            latest[block] = determinant
    after = w.copy()
    after[index] = new  # of several shrinks of one block, the last is kept
    return after
