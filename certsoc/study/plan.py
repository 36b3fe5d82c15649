"""The settings of a study, and the numbered runs that they stand for."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from certsoc.errors import InputError
from certsoc.exact.numerals import exact_text, rational
from certsoc.stages.options import Options, number
from certsoc.study.families import catalogue
from certsoc.study.families.recipe import Recipe
from certsoc.study.peers import PEERS, installed


@dataclass(frozen=True)
class Settings:
    """All that decides the rows of a study. Lists are swept, and the fields are the keywords of `run`."""

    files: list[str]
    question: str
    family: list[str]
    kind: list[str]
    digits: list[int]
    blocks: list[int]
    dim: list[int]
    rows: list[int]
    depth: list[int]
    density: list[float]
    seeds: int
    method: list[str]
    arithmetic: list[str]
    peers: list[str]
    precision: int | None
    gap: str
    eps: str | None
    condition: str | None
    ledger: bool
    relax: bool
    time_limit: float
    sense: str | None = None  # overrides that of the files; older studies do not record it
    order: list[int] | None = None  # of semidefinite cones, in place of `dim`; nor this

    @staticmethod
    def of(**given: Any) -> Settings:
        """Validated, and in the plain types that JSON keeps."""
        for name in ("files", "family", "kind", "density", "method", "arithmetic", "peers"):
            given[name] = _listed(given[name])
        for name in ("digits", "blocks", "dim", "rows", "depth"):
            given[name] = [catalogue.whole(name, value, int(name != "digits")) for value in _listed(given[name])]
        for name in ("digits", "blocks", "dim", "depth", "density", "method", "arithmetic"):
            if not given[name]:
                raise InputError(f"{name} needs at least one value")
        given["order"] = [catalogue.whole("order", value, 2) for value in _listed(given.get("order"))] or None
        given["gap"] = exact_text(rational(number(given["gap"], "gap", at_least=0)))
        for name, least in (("eps", 0), ("condition", 1)):
            given[name] = None if given[name] is None else exact_text(rational(number(given[name], name, above=least)))
        given["files"] = [os.fspath(path) for path in given["files"]]
        given["density"] = [_positive("density", value) for value in given["density"]]
        given["peers"] = _peers(given["peers"])
        given["seeds"] = catalogue.whole("seeds", given["seeds"], 1)
        given["precision"] = None if given["precision"] is None else catalogue.whole("precision", given["precision"], 1)
        given["time_limit"] = _positive("the time limit", given["time_limit"])
        if given["question"] not in ("interior", "solve"):
            raise InputError(f"the question must be interior or solve, not {given['question']!r}")
        if not given["files"] and not given["family"]:
            raise InputError(f"a study needs problem files or a family ({', '.join(catalogue.FAMILIES)})")
        if given["sense"] not in (None, "min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {given['sense']!r}")
        if given["sense"] and not given["files"]:
            raise InputError("a sense overrides that of problem files, and this study has none")
        settings = Settings(**given)
        for method, arithmetic in product(settings.method, settings.arithmetic):
            Options.of(method, arithmetic, settings.precision_of(arithmetic), exact=False)
        return settings

    def precision_of(self, arithmetic: str) -> int | None:
        """float64 has its own, so that it can be swept beside the others."""
        return None if arithmetic == "float64" else self.precision


@dataclass(frozen=True)
class File:
    """A user's file. Its bytes travel with the run, since a worker may not see the same disk."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Run:
    number: int
    source: Recipe | File
    solver: str  # one of our methods, or a peer
    arithmetic: str | None  # None for a peer
    settings: Settings


class Plan:
    """Instances are the files and then the recipes, seed by seed, so more seeds only add runs at the end.

    Instance i has the runs i * len(solvers) + j, ours before the peers'.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.ours = list(product(settings.method, settings.arithmetic))
        self.solvers: list[tuple[str, str | None]] = [*self.ours, *((peer, None) for peer in settings.peers)]
        self._per_seed = len(self._recipes(0))

    def __len__(self) -> int:
        return (len(self.settings.files) + self._per_seed * self.settings.seeds) * len(self.solvers)

    def instances(self) -> Iterator[str | Recipe]:
        yield from self.settings.files
        for seed in range(self.settings.seeds):
            yield from self._recipes(seed)

    def our_runs_beside(self, number: int) -> range:
        """The numbers of our runs on the instance of this one."""
        first = number - number % len(self.solvers)
        return range(first, first + len(self.ours))

    def _recipes(self, seed: int) -> list[Recipe]:
        given = self.settings
        members = [(family, kind) for family in given.family for kind in self._kinds(family)]
        if unused := [kind for kind in given.kind if kind not in {kind for _, kind in members}]:
            raise InputError(f"no family of this study has the kind {unused[0]!r}")
        rows: list[int | None] = [*given.rows] or [None]
        shapes = list(product(given.digits, given.blocks, given.dim, rows, given.depth, given.density))
        orders: list[int | None] = [*(given.order or [])] or [None]
        recipes = (
            catalogue.recipe(family, kind, *shape, seed, order)
            for (family, kind), shape, order in product(members, shapes, orders)
        )
        return list(dict.fromkeys(recipes))

    def _kinds(self, family: str) -> list[str]:
        """Those that were asked for, or all of them if the family has none of those."""
        kinds = list(catalogue.kinds_of(family))
        return [kind for kind in kinds if kind in self.settings.kind] or kinds


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(dict.fromkeys(value)) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _positive(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def _peers(names: list[str]) -> list[str]:
    for name in names:
        if name != "all" and name not in PEERS:
            raise InputError(f"there is no peer {name!r}; choose from {', '.join(PEERS)}, or all that are installed")
        if name != "all" and name not in installed():
            package = PEERS[name].package
            remedy = f"pip install {package}" if package else f"put the program {name} on the PATH"
            raise InputError(f"the peer {name} is not installed: {remedy}")
    return installed() if "all" in names else names
