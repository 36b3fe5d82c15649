"""One run, in the process that does the work."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any

from certsoc.deadline import OutOfTime, time_limit
from certsoc.drivers.interior import interior
from certsoc.drivers.running import require_continuous
from certsoc.drivers.solve import solve
from certsoc.errors import InputError
from certsoc.exact import fraction
from certsoc.exact.numerals import approximate_text, decimal_exponent, rational, rounded
from certsoc.model.certificate import Certificate
from certsoc.model.homogeneous import Homogeneous
from certsoc.model.problem import Problem, conic_of
from certsoc.readers import parse_problem
from certsoc.readers.certificate import to_json
from certsoc.readers.text import unpack
from certsoc.results.result import Result
from certsoc.study import peers
from certsoc.study.families import catalogue
from certsoc.study.plan import File, Run, Settings
from certsoc.study.table import Row, between


@dataclass(frozen=True)
class Outcome:
    """What is known of a run so far. Without a status, it has no answer yet."""

    row: Row
    certificate: str | None = None  # as JSON


def unanswered(run: Run) -> Outcome:
    row = {"run": run.number, "instance": run.source.name, "solver": run.solver, "arithmetic": run.arithmetic}
    if isinstance(run.source, File):
        return Outcome({**row, "question": run.settings.question})
    question = catalogue.FAMILIES[run.source.family][run.source.kind].question
    return Outcome({**row, **asdict(run.source), "question": question})


def stages(run: Run) -> Iterator[Outcome]:
    """The problem is loaded, then answered, then its condition enclosed. Each stage has the whole time limit."""
    row, settings = unanswered(run).row, run.settings
    try:
        problem = _load(run, row)
        require_continuous(problem, settings.relax)  # a peer would drop integrality without a word
        yield Outcome(row)
        if run.arithmetic is None:
            yield Outcome(row | _ask_peer(run.solver, row["question"], problem, settings.time_limit))
            return
        result = _ask(problem, row["question"], run.solver, run.arithmetic, settings)
        row |= _measurements(result, settings)
        has_condition = result.status == "interior" and not conic_of(problem).cones.matrices.any()
        if has_condition and settings.condition is not None:
            yield Outcome(row | {"reason": "the condition number was not enclosed"}, _text(result.certificate))
            yield from _with_condition(problem, result, row, settings)
        else:
            yield Outcome(row, _text(result.certificate))
    except Exception as error:  # a file that cannot be read, or a defect, costs one row and not the study
        if "status" not in row:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            yield Outcome(row | {"status": "error", "reason": reason[:1000]})


def _ask(problem: Problem, question: str, method: str, arithmetic: str, settings: Settings) -> Result:
    options: dict[str, Any] = {
        "method": method,
        "arithmetic": arithmetic,
        "precision": settings.precision_of(arithmetic),
    }
    options |= {"relax": settings.relax, "time_limit": settings.time_limit}
    if question == "interior":
        return interior(problem, eps=settings.eps, ledger=settings.ledger, **options)
    return solve(problem, gap=settings.gap, **options)


def warm_up() -> None:
    """Imports the libraries that a search loads on first use, so that no run's time includes them."""
    interior(catalogue.generate("twins", blocks=2, digits=12).problem)


def _load(run: Run, row: Row) -> Problem:
    """Also adds the size of the problem, and its planted answer, to the row."""
    if isinstance(run.source, File):
        stored = run.source.data
        problem = parse_problem(unpack(stored), run.source.name, run.settings.sense, len(stored))
    else:
        instance = catalogue.build(run.source)
        problem = instance.problem
        row |= {"planted": instance.status, "planted_value": instance.value}
    row["constraints"], row["variables"] = problem.shape
    row["cones"] = len(Homogeneous(conic_of(problem)).cones.starts)
    return problem


def _ask_peer(name: str, question: str, problem: Problem, seconds: float) -> Row:
    peer = peers.PEERS[name].solve
    try:
        with time_limit(seconds):  # for a peer that is a process of its own, which ending the worker would not end
            answer = peers.interior(peer, problem) if question == "interior" else peer(problem)
    except (ValueError, RuntimeError, OutOfTime) as refusal:
        return {"status": "undecided", "reason": str(refusal).partition("\n")[0]}
    return {
        "status": answer.status,
        "objective": answer.objective,
        "seconds": round(answer.seconds, 6),
        "reason": answer.said,
    }


def _measurements(result: Result, settings: Settings) -> Row:
    gap = rational(settings.gap)
    digits = 17 - min(0, decimal_exponent(gap)) if gap else 60
    return {
        "status": result.status,
        "reason": result.reason,
        "lower": _outward(result.lower, digits, up=False),
        "upper": _outward(result.upper, digits, up=True),
        "seconds": round(result.seconds, 6),
        **{name: int(getattr(result.statistics, name)) for name in ("rounds", "steps", "cuts", "precision")},
        **_nearby(result, digits),
    }


def _nearby(result: Result, digits: int) -> Row:
    """The checked answer for nearby data, where rounding decides the exact one."""
    if (fragile := result.fragile) is None:
        return {}
    status, distance = fragile.status.removesuffix("-nearby"), approximate_text(rational(fragile.distance))
    said = f"fragile: {status} for data within {distance}"
    if value := between(fragile.lower, fragile.upper, 10):
        said += f", with the value {value}"
    return {
        "reason": "; ".join(filter(None, [result.reason, said])),
        "nearby_status": fragile.status,
        "nearby_lower": _outward(fragile.lower, digits, up=False),
        "nearby_upper": _outward(fragile.upper, digits, up=True),
    }


def _with_condition(problem: Problem, result: Result, row: Row, settings: Settings) -> Iterator[Outcome]:
    """A search of its own, so that the counts and the time of the run are those of the question alone."""
    found = interior(problem, condition=settings.condition, relax=settings.relax, time_limit=settings.time_limit)
    if found.condition is not None and found.certificate is not None and result.certificate is not None:
        lower, upper = found.condition
        bounds = {"condition_lower": _outward(lower, 6, up=False), "condition_upper": _outward(upper, 6, up=True)}
        yield Outcome(row | bounds, _text(replace(result.certificate, condition=found.certificate.condition)))


def _outward(bound: Fraction | None, digits: int, *, up: bool) -> Fraction | None:
    return None if bound is None else fraction(rounded(rational(bound), digits, up=up))


def _text(certificate: Certificate | None) -> str | None:
    return None if certificate is None else json.dumps(to_json(certificate), separators=(",", ":")) + "\n"
