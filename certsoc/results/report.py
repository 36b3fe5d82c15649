"""What `check` returns, and the findings in the checker's outcome."""

from dataclasses import dataclass
from fractions import Fraction

from certsoc.checker.rejection import Rejected
from certsoc.checker.verdict import Outcome, check_certificate
from certsoc.errors import printable
from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem
from certsoc.results.finding import Finding, Voice
from certsoc.results.findings.checker import proof_findings


@dataclass(frozen=True)
class Violation:
    """How far a solution lies outside one row, bound or cone."""

    name: str
    size: Fraction


@dataclass(frozen=True, repr=False)
class Report:
    """True only when `status` is "valid". `lines` say what holds, or what fails and by how much."""

    status: str  # "valid", "invalid" or "approximate"
    claim: str | None = None
    lines: tuple[str, ...] = ()
    lower: Fraction | None = None  # proved bounds on the optimal value
    upper: Fraction | None = None
    objective: Fraction | None = None  # of a solution's point
    violations: tuple[Violation, ...] = ()  # of a solution, worst first
    within: Fraction | None = None  # what was proved is about some data this near the user's, and not about those
    robust: Fraction | None = None  # it holds for all data within this share of them

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", tuple(map(printable, self.lines)))  # they quote the user's names

    def __bool__(self) -> bool:
        return self.status == "valid"

    def __repr__(self) -> str:
        return "\n  ".join([self.status, *self.lines])


def findings_of(outcome: Outcome) -> tuple[Finding, ...]:
    """What holds, in kinds of `Proof` with PROVED first; or one `Rejection`."""
    if isinstance(outcome, Rejected):
        from certsoc.results.findings.rejections import rejection_finding

        return (rejection_finding(outcome),)
    return tuple(proof_findings(outcome))


def report_of(problem: Problem, certificate: Certificate) -> Report:
    """Checks the certificate, and words the outcome."""
    outcome = check_certificate(problem, certificate)
    lines = Voice(problem).lines(findings_of(outcome))
    if isinstance(outcome, Rejected):
        return Report("invalid", certificate.claim, lines)
    proved = outcome.certificate
    return Report("valid", proved.claim, lines, proved.lower, proved.upper, within=proved.within, robust=proved.robust)
