"""The transforms that lead from the user's problem to the program that a search works on, and the way back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from certsoc.exact import Array
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.search.candidate import Candidate


class Transform(ABC):
    """Makes the program `conic` from the one below it on the stack."""

    if TYPE_CHECKING:  # a field in some, and worked out in others

        @property
        def conic(self) -> Conic: ...

    @abstractmethod
    def undo(self, candidate: Candidate) -> Candidate:
        """From a candidate for `conic` to one for the program below."""

    @property
    def dual(self) -> Conic:
        """The program that a candidate's y is a point of."""
        return self.conic.dual

    @property
    def sources(self) -> Array:
        """For each variable and then each row of `conic`, the one below that it stands for, or -1 if it is new."""
        return np.arange(len(self.conic.cones))


T = TypeVar("T", bound=Transform)


@dataclass(frozen=True, eq=False)
class Stack:
    problem: Problem
    transforms: tuple[Transform, ...] = ()

    @property
    def conic(self) -> Conic:
        return self.transforms[-1].conic if self.transforms else conic_of(self.problem)

    @property
    def dual(self) -> Conic:
        return self.transforms[-1].dual if self.transforms else self.conic.dual

    def then(self, *transforms: Transform) -> Stack:
        return Stack(self.problem, (*self.transforms, *transforms))

    def __getitem__(self, kind: type[T]) -> T:
        return next(transform for transform in self.transforms if isinstance(transform, kind))

    def undo(self, candidate: Candidate, down_to: Stack | None = None) -> Candidate:
        """To a candidate for the user's problem, or for a lower part of this stack."""
        for transform in reversed(self.transforms[0 if down_to is None else len(down_to.transforms) :]):
            candidate = transform.undo(candidate)
        return candidate

    @property
    def sources(self) -> Array:
        """For each variable and then each row of `conic`, the user's that is behind it, or -1 if there is none."""
        forms = np.arange(sum(self.problem.shape))
        for transform in self.transforms:
            forms = np.append(forms, -1)[transform.sources]
        return forms
