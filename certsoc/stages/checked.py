"""From a candidate to an answer, through the checker. No other kind of answer leaves the search."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from certsoc.checker.verdict import Proved, check_certificate
from certsoc.deadline import GaveUp, count_work
from certsoc.model.conic import Conic
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.findings.search import Remark, Undecided, cause_of
from certsoc.results.report import findings_of
from certsoc.results.statistics import phase
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.stack import Stack

_WORK_PER_CHECK, _WORK_PER_ENTRY = 1e6, 500


def accepted(stack: Stack, candidate: Candidate) -> Answer | None:
    """Undoes the transforms, and has the checker judge the outcome against the user's own data."""
    problem, (m, n) = stack.problem, stack.problem.shape
    with phase("check"):
        candidate = stack.undo(candidate)
        certificate = candidate.certificate(problem.digest)
        outcome = check_certificate(problem, certificate)
    with suppress(GaveUp):  # a spent limit stops the search at its next count, and must not lose this proof
        count_work(_WORK_PER_CHECK + _WORK_PER_ENTRY * entries_to_check(stack.conic))
    if not isinstance(outcome, Proved):
        return None
    x, y = candidate.point, candidate.multipliers
    near = None if x is None else x[:n], None if y is None else y[:m]
    return Answer(problem, certificate, near, findings_of(outcome))


def entries_to_check(conic: Conic) -> int:
    """What the time of a check grows with. A form costs as much as four entries of A."""
    return len(conic.a.row) + 4 * len(conic.cones)


def required(answer: Answer | None) -> Answer:
    if answer is None:
        count_work(0)  # a limit that was reached on the way is the true cause
        raise GaveUp(Undecided.REJECTED())
    return answer


@contextmanager
def advice(task: str) -> Iterator[list[Finding]]:
    """For work that follows a checked proof, and whose failure must not lose it. The list then gets a finding."""
    lapse: list[Finding] = []
    try:
        yield lapse
    except Exception as error:
        lapse.append(Remark.LAPSE(task=task, cause=cause_of(error)))
