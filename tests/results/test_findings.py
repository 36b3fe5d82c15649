"""Findings are made with the facts that their sentences need, and are worded and escaped in one place."""

import ast
import copy
import dataclasses
import importlib
import pickle
import re
from fractions import Fraction

from support import ROOT

import certsoc
from certsoc import Problem
from certsoc.results.finding import Topic, Voice


class Sample(Topic):
    MOVED = "{form:form} moved by {size:about} of {limit:exact}{cause:?: %}; see {option:within={distance}}"
    CAUSE = "{count} row{count:s}: {rows:form}"


def test_a_voice_words_nested_findings_by_the_users_names_and_escapes_them():
    problem = Problem([[1]], variable_names=["x\x1b"], row_names=["cap"])
    facts = {"form": 0, "size": Fraction(1, 3), "limit": Fraction(1, 3), "distance": "1e-9"}
    said = Voice(problem).say(Sample.MOVED(cause=Sample.CAUSE(count=1, rows=[1]), **facts))
    assert re.fullmatch(r"variable x\\x1b moved by 0\.3+ of 1/3: 1 row: row cap; see --within 1e-9", said)
    assert Voice(problem).say(Sample.MOVED(cause=None, **facts)).endswith("of 1/3; see --within 1e-9")


def test_every_finding_is_made_with_the_facts_of_its_sentence():
    for path in (ROOT / "certsoc" / "results" / "findings").glob("*.py"):
        importlib.import_module(f"certsoc.results.findings.{path.stem}")
    topics = {topic.__name__: topic for topic in Topic.__subclasses__() if topic is not Sample}
    for path in (ROOT / "certsoc").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            match node:
                case ast.Call(ast.Attribute(ast.Name(topic), kind), keywords=keywords) if topic in topics:
                    given = {keyword.arg for keyword in keywords}
                    needed = set(re.findall(r"\{(\w+)", topics[topic][kind].value)) - {"option"}
                    assert None in given or needed <= given, f"{path}:{node.lineno}"


def test_a_result_can_be_pickled_and_copied():
    result = certsoc.certify(Problem([[1]], [-1], [1], row_names=["cap"]), [2], values=True)
    opened, copied = pickle.loads(pickle.dumps(result)), copy.deepcopy(result)
    for other in (opened, copied):
        assert (repr(other), other.values, other.duals) == (repr(result), result.values, result.duals)
    assert (copied.cause, copied.findings) == (result.cause, result.findings)
    assert dataclasses.asdict(result)["lines"] == result.lines
