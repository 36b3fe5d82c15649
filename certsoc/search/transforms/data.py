"""Other data than the user's: some that are near, or all that are."""

from dataclasses import dataclass, replace
from fractions import Fraction

from certsoc.model.certificate import Shift
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.stack import Transform


@dataclass(frozen=True, eq=False)
class Shifted(Transform):
    """The program with `shift` added to its data, which must leave them `within` of what they were."""

    conic: Conic
    shift: Shift
    within: Fraction

    def undo(self, candidate: Candidate) -> Candidate:
        return replace(candidate, claim=f"{candidate.claim}-nearby", shift=self.shift, within=self.within)


@dataclass(frozen=True, eq=False)
class Uncertain(Transform):
    """The same program, but a witness must hold when each number is off by up to the share `robust` of itself."""

    conic: Conic
    robust: Fraction

    def undo(self, candidate: Candidate) -> Candidate:
        return replace(candidate, robust=self.robust)
