"""The checker returns kinds and facts, and each of them has its sentence."""

import ast
import re
from fractions import Fraction

from check_support import document, program
from support import ROOT

from certsoc.checker.verdict import CLAIMS, check_certificate
from certsoc.readers.certificate import from_json
from certsoc.results.finding import Voice
from certsoc.results.findings.checker import Proof, Statement
from certsoc.results.findings.rejections import Rejection, Subject
from certsoc.results.report import findings_of

# What `rejection_finding` makes of a fact.
DERIVED = {"form": {"name", "where"}, "row": {"holder"}, "values": {"by"}, "blocks": {"block"}, "subject": {"part"}}


def calls(name):
    """Those in the checker, each with its positional arguments and the facts that it gives."""
    for path in (ROOT / "certsoc" / "checker").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == name:
                facts = {keyword.arg or keyword.value.id for keyword in node.keywords}
                yield node.args, facts.union(*(DERIVED.get(fact, ()) for fact in facts))


def needs(kind):
    return set(re.findall(r"\{(\w+)", kind.value))


def test_every_rejection_has_its_sentence_and_the_facts_for_it():
    raised = [(args[1], facts) for args, facts in calls("require")]
    raised += [(args[0], facts) for args, facts in calls("Rejected") if "facts" not in facts]
    for kind, facts in raised:
        assert needs(Rejection[kind.value]) <= facts, kind.value
    unraised = {"NOT_ZERO", "INDEFINITE_ON_FACE", "CUT", "CONDITION"}
    assert {kind.value for kind, _ in raised} == {kind.name for kind in Rejection} - unraised


def test_every_place_and_part_has_its_words():
    for (place,), facts in calls("within"):
        if place.value in ("CUT", "CONDITION"):
            assert needs(Rejection[place.value]) <= facts | {"cause"}
        elif place.value not in ("DUAL", "RECESSION", "RESTATED"):
            assert needs(Subject[place.value]) <= facts | {"name"}, place.value
    for (_, _, part), facts in calls("require_length"):
        assert part.value.islower() or needs(Subject[part.value]) <= facts, part.value
    assert {claim.upper().replace("-", "_") for claim in CLAIMS} == set(Statement.__members__)


def test_an_outcome_holds_facts_which_a_voice_words():
    problem = program([[1]], [-1], [1], "L+ 1", "L+ 1", row_names=["floor"])
    fields = {"x": [1], "y": [1], "lower": 1, "upper": 1, "gap": 0}
    proved = check_certificate(problem, from_json(document(problem, "optimal", **fields)))
    kinds = [finding.kind for finding in findings_of(proved)]
    assert proved and kinds == [Proof.PROVED, Proof.LOWER_BOUND, Proof.UPPER_BOUND, Proof.EVIDENCE]
    rejected = check_certificate(problem, from_json(document(problem, "feasible", x=["3/4"])))
    assert not rejected and (rejected.kind, rejected.facts["form"]) == ("OUTSIDE", 1)
    (finding,) = findings_of(rejected)
    assert finding.kind is Rejection.OUTSIDE and finding.facts["by"].facts["amount"] == Fraction(1, 4)
    assert Voice(problem).say(finding) == "row floor is violated by 0.25"
