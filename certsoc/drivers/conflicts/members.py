"""The rows, bounds and cones that a proof of infeasibility uses, and by how much they fall short."""

from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from certsoc.checker.faces import expose
from certsoc.exact import Array, Rational, Vector
from certsoc.exact.numerals import rounded
from certsoc.model.cones import FREE, KINDS, MINUS, PLUS, ROTATED, ZERO
from certsoc.model.conic import Conic
from certsoc.model.faces import Face
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.results.answer import Answer, located_multipliers
from certsoc.results.finding import Finding, Voice
from certsoc.results.findings.conflict import Member
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.quadratics import Quadratics

_BOUNDS = {PLUS: Member.LOWER_BOUND, MINUS: Member.UPPER_BOUND, ZERO: Member.FIXED_VALUE}


@dataclass(frozen=True, eq=False)
class Support:
    members: Array  # a mask over the blocks of the problem's forms
    shortfall: Rational  # at every point, their violations add up to at least this


def conflict_of(problem: Problem, proof: Answer) -> Support:
    """`proof` is an accepted one of infeasibility, for the problem or for a part of it with the same shape.

    Its multipliers w make the forms f add up to b'y < 0. A block that is violated by v is in its cone after v times
    the identity e is added, so w'f >= -v w'e there. Hence the violations add up to at least -b'y / max w'e.
    """
    conic, chain = proof.program.without_objective, proof.certificate.faces
    in_cones = Quadratics(proof.problem, conic_of(proof.problem), proof.certificate.squares, 0)
    own = in_cones.sources >= 0  # the cones of squares can always be met
    centre, radii = located_multipliers(conic, proof.certificate)
    doubt = Vector.join([abs(conic.a).T @ radii, radii])
    plain = _without_chain(conic, chain, centre, doubt) if chain else centre
    vectors = (doubt, *map(conic.multipliers, (centre, *chain) if plain is None else (plain,)))
    cones, is_constraint = conic_of(problem).cones, conic.cones.kind[own] != FREE
    members = cones.any(np.logical_or.reduce([vector.nonzero()[own] for vector in vectors]) & is_constraint)
    for bounds in sign_bounds(problem, members).values():
        members[bounds] = True
    if plain is None:
        return Support(members, mpq(0))
    weights = (abs(conic.multipliers(plain)) + doubt)[own]
    gain = -conic.b.dot(plain) - abs(conic.b).dot(radii)
    on_centre = np.where(cones.curved, abs(cones.centre), 1) * is_constraint
    shortfall = max(gain, 0) / Vector(cones.sums(weights.num * on_centre.astype(object)), weights.den).largest()
    is_short = shortfall.numerator.bit_length() + shortfall.denominator.bit_length() < 128
    return Support(members, shortfall if is_short else rounded(shortfall, 17, up=False))


def sign_bounds(problem: Problem, members: Array) -> dict[int, list[int]]:
    """For each member that a file wrote as a quadratic row, the blocks of the bounds that make it a cone.

    A row such as x^2 <= t^2 holds on a cone and on its mirror image. The reader took the one that the bounds leave.
    """
    if (layout := layout_of(problem)) is None:
        return {}
    conic, n = conic_of(problem), problem.shape[1]
    found: dict[int, list[int]] = {}
    for first in layout.cone_row[layout.cone_row >= 0].tolist():
        if not members[block := int(conic.cones.block[n + first])]:
            continue
        heads = slice(*conic.a.pointers[[first, first + (2 if conic.rows.kind[first] == ROTATED else 1)]])
        found[block] = []
        for j, sign in zip(conic.a.col[heads], conic.a.entries.num[heads], strict=True):
            row = (layout.lower_bound if sign > 0 else layout.upper_bound)[j]
            found[block].append(int(conic.cones.block[j if row < 0 else n + row]))
    return found


def _without_chain(conic: Conic, chain: tuple[Vector, ...], y: Vector, doubt: Vector) -> Vector | None:
    """With multiples of the chain that bring the multipliers of the cut blocks into their cones, if some do.

    Otherwise the proof holds only where the members are met exactly, and gives no margin.
    """
    duals, faces = conic.cones.dual(), [Face.whole(len(conic.cones))]
    for vector in chain:
        faces.append(expose(duals, faces[-1], conic.multipliers(vector)))
    reduction = Reduction(conic, tuple(faces), chain)
    y = reduction.with_chain_added(y, conic.c, strictly=bool(doubt.nonzero().any()))[0]
    values, radii = np.split(Vector.join([conic.multipliers(y), doubt]).num, 2)
    worst = duals.worst_case(values, radii) if radii.any() else values
    return None if (duals.position(worst)[duals.any(faces[-1].cut)] < 0).any() else y


def member_findings(problem: Problem, members: Array) -> list[Finding]:
    """Rows first, as they are what a person wrote most of."""
    cones, n = conic_of(problem).cones, problem.shape[1]
    blocks = sorted(np.flatnonzero(members).tolist(), key=lambda block: cones.starts[block] < n)
    return [_member(problem, int(cones.starts[block]), int(cones.sizes[block])) for block in blocks]


def member_names(problem: Problem, members: Array) -> list[str]:
    return list(Voice(problem, escapes=False).lines(member_findings(problem, members)))


def _member(problem: Problem, start: int, size: int) -> Finding:
    kind, n, layout = int(conic_of(problem).cones.kind[start]), problem.shape[1], layout_of(problem)
    if KINDS[kind].is_linear:
        if start >= n:
            return Member.ROW(form=start)
        names = problem.variable_names
        return _BOUNDS[kind](variable=Member.UNNAMED_VARIABLE(index=start) if names is None else names[start])
    if layout is None or problem.row_names is None or start < n + layout.rows:  # no reader added it
        return Member.CONE(cone=KINDS[kind].name, first=start, last=start + size - 1)
    if len(written_as := np.flatnonzero(layout.cone_row == start - n)):
        return Member.ROW(form=n + written_as[0])
    # The name of a file's cone is kept only in those of its rows.
    return Member.NAMED_CONE(name=problem.row_names[start - n].removeprefix("entry 0 of "))
