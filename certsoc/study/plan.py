"""The settings of a study, and the instances and solvers that they stand for."""

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, TypeAlias

from certsoc.errors import InputError
from certsoc.exact.numerals import exact_text, rational
from certsoc.stages.options import Options, number
from certsoc.study import peers
from certsoc.study.families import catalogue
from certsoc.study.families.draft import Recipe

Settings: TypeAlias = dict[str, Any]  # the keywords of `run` that decide the rows. Lists are swept
_SHAPE = ("digits", "blocks", "dim", "rows", "depth", "density", "order")  # their order numbers the saved runs


class Plan:
    """Instances are the files and then the recipes, seed by seed, so more seeds only add runs at the end.

    Instance i has the runs i * len(solvers) + j, ours before the peers'.
    """

    def __init__(self, given: Settings) -> None:
        self.settings = settings = _validated(given)
        self.ours = list(product(settings["method"], settings["arithmetic"]))
        for method, arithmetic in self.ours:
            Options.of(method, arithmetic, precision_of(settings, arithmetic), exact=False)
        self.solvers: list[tuple[str, str | None]] = [*self.ours, *((peer, None) for peer in settings["peers"])]
        self.runs: int = (len(settings["files"]) + len(self._recipes(0)) * settings["seeds"]) * len(self.solvers)

    def instances(self) -> Iterator[str | Recipe]:
        yield from self.settings["files"]
        for seed in range(self.settings["seeds"]):
            yield from self._recipes(seed)

    def our_runs_beside(self, number: int) -> range:
        """The numbers of our runs on the instance of this one."""
        first = number - number % len(self.solvers)
        return range(first, first + len(self.ours))

    def _recipes(self, seed: int) -> list[Recipe]:
        given = self.settings
        members = [(family, kind) for family in given["family"] for kind in self._kinds(family)]
        if unused := [kind for kind in given["kind"] if kind not in {kind for _, kind in members}]:
            raise InputError(f"no family of this study has the kind {unused[0]!r}")
        swept = product(*(given[name] or [None] for name in _SHAPE))
        shapes = [dict(zip(_SHAPE, values, strict=True), seed=seed) for values in swept]
        return list(dict.fromkeys(catalogue.recipe(*member, **shape) for member, shape in product(members, shapes)))

    def _kinds(self, family: str) -> list[str]:
        """Those that were asked for, or all of them if the family has none of those."""
        kinds = list(catalogue.kinds_of(family))
        return [kind for kind in kinds if kind in self.settings["kind"]] or kinds


def precision_of(settings: Settings, arithmetic: str) -> int | None:
    """float64 has its own, so that it can be swept beside the others."""
    return None if arithmetic == "float64" else settings["precision"]


def _validated(given: Settings) -> Settings:
    """In the plain types that JSON keeps."""
    given = given | {
        name: _listed(given[name]) for name in ("files", "family", "kind", "method", "arithmetic", "peers")
    }
    for name in _SHAPE:
        given[name] = [
            _positive(name, value) if name == "density" else catalogue.whole(name, value, catalogue.LEAST[name])
            for value in _listed(given[name])
        ]
    for name in ("digits", "blocks", "dim", "depth", "density", "method", "arithmetic"):
        if not given[name]:
            raise InputError(f"{name} needs at least one value")
    given["order"] = given["order"] or None  # as in a study of certsoc 0.1, which does not record it
    given["gap"] = exact_text(rational(number(given["gap"], "gap", at_least=0)))
    for name, least in (("eps", 0), ("condition", 1)):
        given[name] = None if given[name] is None else exact_text(rational(number(given[name], name, above=least)))
    given["files"] = [os.fspath(path) for path in given["files"]]
    given["peers"] = peers.chosen(given["peers"])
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
    return given


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(dict.fromkeys(value)) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _positive(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)
