"""Other data than the user's: some that are near, or all that are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from certsoc.checker.nearby import shifted
from certsoc.model.certificate import Shift
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.stack import Stack, Transform


@dataclass(frozen=True, eq=False)
class Shifted(Transform):
    """The program with `shift` added to its data, which must leave them `within` of what they were."""

    moved: Conic
    shift: Shift
    within: Fraction

    @staticmethod
    def of(conic: Conic, shift: Shift, within: Fraction) -> Shifted:
        return Shifted(shifted(conic, shift), shift, within)

    @property
    def conic(self) -> Conic:
        return self.moved

    def to(self, shift: Shift) -> Shifted:
        """With another shift of b and c. The quadratics stay the same objects, so what is known of them is kept."""
        b, c = self.moved.b + shift.b - self.shift.b, self.moved.c + shift.c - self.shift.c
        return Shifted(replace(self.moved, b=b, c=c), shift, self.within)

    def undo(self, candidate: Candidate) -> Candidate:
        return replace(candidate, claim=f"{candidate.claim}-nearby", shift=self.shift, within=self.within)


@dataclass(frozen=True, eq=False)
class Uncertain(Transform):
    """The same program, but a witness must hold when each number is off by up to the share `robust` of itself."""

    base: Conic
    robust: Fraction

    @property
    def conic(self) -> Conic:
        return self.base

    def undo(self, candidate: Candidate) -> Candidate:
        return replace(candidate, robust=self.robust)


def uncertainty_of(stack: Stack) -> Fraction:
    uncertain = stack.find(Uncertain)
    return Fraction(0) if uncertain is None else uncertain.robust
