"""One run of a study, as a job for a worker."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from fractions import Fraction

import certsoc
from certsoc.deadline import OutOfTime, time_limit
from certsoc.drivers.running import require_continuous
from certsoc.exact import fraction
from certsoc.exact.numerals import approximate_text, decimal_exponent, rational, rounded
from certsoc.model.certificate import Certificate
from certsoc.model.homogeneous import Homogeneous
from certsoc.model.problem import Problem, conic_of
from certsoc.readers import parse_problem
from certsoc.readers.text import unpack
from certsoc.results.result import Result
from certsoc.study import peers
from certsoc.study.families import catalogue
from certsoc.study.families.draft import Recipe
from certsoc.study.plan import Settings, precision_of
from certsoc.study.table import Row, between
from certsoc.writers.certificate import to_json


@dataclass(frozen=True)
class Run:
    """Its row holds the text of the certificate, which the study's folder replaces by a path."""

    number: int
    source: Recipe | str  # or the name of a file
    stored: bytes  # of that file
    solver: str  # one of our methods, or a peer
    arithmetic: str | None  # None for a peer
    settings: Settings

    @property
    def time_limit(self) -> float:
        return float(self.settings["time_limit"])

    def label(self) -> Row:
        row = {"run": self.number, "solver": self.solver, "arithmetic": self.arithmetic}
        if isinstance(self.source, str):
            return row | {"instance": self.source, "question": self.settings["question"]}
        question = catalogue.FAMILIES[self.source.family][self.source.kind].question
        return row | {"instance": self.source.name, "question": question, **asdict(self.source)}

    def stages(self) -> Iterator[Row]:
        """The problem is loaded, then answered, then its condition number enclosed."""
        settings, question = self.settings, self.label()["question"]
        problem, cells = self._load()
        yield cells
        require_continuous(problem, settings["relax"])  # a peer would drop integrality without a word
        if self.arithmetic is None:
            yield self._ask_peer(problem, question)
            return
        limits = {"relax": settings["relax"], "time_limit": self.time_limit}
        options = {"method": self.solver, "arithmetic": self.arithmetic, **limits}
        options["precision"] = precision_of(settings, self.arithmetic)
        if question == "interior":
            result = certsoc.interior(problem, eps=settings["eps"], ledger=settings["ledger"], **options)
        else:
            result = certsoc.solve(problem, gap=settings["gap"], **options)
        cells = _measurements(result, settings["gap"])
        has_condition = result.status == "interior" and conic_of(problem).cones.having("is_lorentz").all()
        if not has_condition or settings["condition"] is None:
            yield cells
            return
        yield cells | {"reason": "the condition number was not enclosed"}
        # A search of its own, so that the counts and the time of the run are those of the question alone.
        found = certsoc.interior(problem, condition=settings["condition"], **limits)
        if found.condition is not None and found.certificate is not None and result.certificate is not None:
            both = _text(replace(result.certificate, condition=found.certificate.condition))
            yield {"reason": cells["reason"], "certificate": both, **_outward("condition_", *found.condition, 6)}

    def _load(self) -> tuple[Problem, Row]:
        """With its size, and its planted answer."""
        cells: Row = {}
        if isinstance(self.source, str):
            problem = parse_problem(unpack(self.stored), self.source, self.settings["sense"], len(self.stored))
        else:
            instance = catalogue.build(self.source)
            problem, cells = instance.problem, {"planted": instance.status, "planted_value": instance.value}
        cells["constraints"], cells["variables"] = problem.shape
        return problem, cells | {"cones": len(Homogeneous(conic_of(problem)).cones.starts)}

    def _ask_peer(self, problem: Problem, question: str) -> Row:
        peer = peers.PEERS[self.solver].solve
        try:
            with time_limit(self.time_limit):  # for a peer that is a process, which ending the worker would not end
                return peers.interior(peer, problem) if question == "interior" else peer(problem)
        except (ValueError, RuntimeError, OutOfTime) as refusal:
            return {"status": "undecided", "reason": str(refusal).partition("\n")[0]}


def _measurements(result: Result, gap: str) -> Row:
    digits = 17 - min(0, decimal_exponent(rational(gap))) if rational(gap) else 60
    cells: Row = {"status": result.status, "reason": result.reason, "seconds": round(result.seconds, 6)}
    cells |= {name: int(getattr(result.statistics, name)) for name in ("rounds", "steps", "cuts", "precision")}
    cells |= {"certificate": _text(result.certificate), **_outward("", result.lower, result.upper, digits)}
    if (fragile := result.fragile) is None:
        return cells
    # Rounding decides the exact answer, so the checked one for nearby data stands beside it.
    status, distance = fragile.status.removesuffix("-nearby"), approximate_text(rational(fragile.distance))
    said = f"fragile: {status} for data within {distance}"
    if value := between(fragile.lower, fragile.upper, 10):
        said += f", with the value {value}"
    cells |= {"reason": "; ".join(filter(None, [result.reason, said])), "nearby_status": fragile.status}
    return cells | _outward("nearby_", fragile.lower, fragile.upper, digits)


def _outward(prefix: str, lower: Fraction | None, upper: Fraction | None, digits: int) -> Row:
    return {
        prefix + side: bound and fraction(rounded(rational(bound), digits, up=side == "upper"))
        for side, bound in (("lower", lower), ("upper", upper))
    }


def _text(certificate: Certificate | None) -> str | None:
    return None if certificate is None else json.dumps(to_json(certificate), separators=(",", ":")) + "\n"
