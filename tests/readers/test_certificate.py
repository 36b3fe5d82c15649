"""Certificate files: the saved samples, the digest, and damage of every kind."""

import copy
import gzip
import hashlib
import json
import re
from fractions import Fraction

import pytest
from check_support import document, enclosure, program
from support import ROOT

from certsoc import InputError
from certsoc.readers import read
from certsoc.readers.certificate import from_json, is_certificate, load_certificate
from certsoc.results.report import report_of
from certsoc.writers.certificate import save_certificate, to_json

# Written in version 1 of the format, as PROBLEM.CLAIM[.EVIDENCE].json. Every later release must accept these files
# as they are: add samples, and never change one.
SAMPLES = sorted((ROOT / "tests" / "samples").glob("*.json"))
each_sample = pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
ANY = program(None, variables="F 1")


def problem_of(path):
    return read(path.with_name(path.name.split(".")[0] + ".cbf"))


@each_sample
def test_a_sample_loads_whole_and_is_valid(path, tmp_path):
    certificate = load_certificate(path)
    assert to_json(certificate) == json.loads(path.read_text())
    report = report_of(problem_of(path), certificate)
    assert (report.status, report.claim) == ("valid", path.name.split(".")[1])
    save_certificate(certificate, tmp_path / "copy.json.gz")
    assert json.loads(gzip.decompress((tmp_path / "copy.json.gz").read_bytes())) == to_json(certificate)
    assert to_json(load_certificate(tmp_path / "copy.json.gz")) == to_json(certificate)


def test_the_samples_cover_every_claim_and_field():
    documents = [json.loads(path.read_text()) for path in SAMPLES]
    assert len({sample["claim"] for sample in documents}) == 8
    fields = "lower upper gap eps x y ray x_enclosure y_enclosure ray_enclosure faces directions ledger condition"
    assert set().union(*documents) >= set(fields.split())


def test_the_example_in_the_specification():
    page = (ROOT / "docs" / "certificates.md").read_text(encoding="utf-8")
    lines, example = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("text", "json"))
    problem = read(ROOT / "tests" / "samples" / "disc.cbf")
    assert problem.digest == "sha256:" + hashlib.sha256(lines.encode()).hexdigest()
    assert report_of(problem, from_json(json.loads(example)))


def test_the_digest_of_empty_lines_and_merged_cones():
    problem = program(None, variables="L+ 1, F 0, L+ 1, Q 1, Q 1", constant="-2.50", integers=[0])
    assert problem.digest == "sha256:" + hashlib.sha256(b"min -5/2\nL+ 2 Q 1 Q 1\n\n0 0 0 0\n\n\n\n\n").hexdigest()


@pytest.mark.parametrize("text", ["0", "-0", "+7", "007", "1.", ".5", "-1.25E+2", "1e-999", "1e0999", "-6/4", "+0/3"])
def test_numbers(text):
    assert from_json(document(ANY, "feasible", x=[text, "1"])).x.fractions() == [Fraction(text), 1]


@pytest.mark.parametrize(
    "text",
    [
        "",
        " 1",
        "1\n",
        "1,2",
        "1_0",
        "0x10",
        "\u0661",
        "nan",
        "inf",
        ".",
        "1e",
        "1/0",
        "1/-2",
        "1/2/3",
        "1.5/2",
        "1e1000",
    ],
)
def test_texts_that_are_not_numbers(text):
    with pytest.raises(InputError, match=r"^x: "):
        from_json(document(ANY, "feasible", x=[text]))


def test_long_numbers_survive_a_file(tmp_path):
    long = "1/" + "7" * 6000
    fields = {
        "x_enclosure": enclosure([1], denominator="7" * 6000, sigma=long, radius=long),
        "y": ["7" * 6000],
        "lower": "1e-5000",
    }
    written = document(ANY, "bounds", **fields, upper=long)
    save_certificate(from_json(written), tmp_path / "long.json")
    assert to_json(load_certificate(tmp_path / "long.json")) == written


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("}\n", "", "not valid JSON"),
        ("certsoc-certificate", "other", '"format"'),
        ('"version": 1', '"version": 3', "version is 3"),
        ('"version": 1', '"version": true', "version"),
        ('"version": 1', '"version": 1.0', "version"),
        ('"version": 1', '"version": ' + "9" * 5000, "version"),
        ('"claim": "optimal",', "", "claim is missing"),
        ('"gap"', '"Gap"', "unknown field 'Gap'"),
        ('"gap"', '"lower"', "occurs twice"),
        ('"gap": "0"', '"gap": 0', "gap: expected a string"),
        ('"gap": "0"', '"gap": null', "gap: expected a string"),
        ('"gap": "0"', '"gap": NaN', "NaN"),
        ('"gap": "0"', '"gap": "1e99999999999"', "exponent"),
        ('"gap": "0"', '"faces": ' + "[" * 100000, "nest"),
        ('"gap": "0"', '"x_enclosure": ' + json.dumps(document(ANY, "", e=enclosure([]))["e"]), "both x and"),
        ('"4/5"', "0.8", "x: expected numbers written as strings"),
    ],
    ids=lambda text: text[:20],
)
def test_damaged_files(old, new, cause, tmp_path):
    text = (ROOT / "tests" / "samples" / "disc.optimal.json").read_text()
    assert old in text
    (tmp_path / "bad.json").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=rf"bad\.json.*{cause}"):
        load_certificate(tmp_path / "bad.json")


def test_a_damaged_certificate_is_still_told_from_a_solution():
    assert is_certificate(b' {"format": "certsoc-certificate", "ver', "file")
    assert is_certificate(b'```json\n{"format": "certsoc-certificate"}\n```', "file")
    assert not is_certificate(b'{"x": [1]}', "file")
    assert not is_certificate(b"# not a certsoc-certificate\nx 1", "file")


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


@each_sample
def test_junk_anywhere_is_refused_cleanly(path):
    """No value of another type is read, and no value of the right type causes a traceback."""
    original, problem = json.loads(path.read_text()), problem_of(path)
    for place in places(original):
        for junk in (None, True, {}, [], [[]], ["1"], [0], [[0, 0]], "", "0", "-1e999", -1, 10**11, 2**70):
            damaged = parent = copy.deepcopy(original)
            for key in place[:-1]:
                parent = parent[key]
            old, parent[place[-1]] = parent[place[-1]], junk
            try:
                report = report_of(problem, from_json(damaged))
            except InputError:
                continue
            assert type(junk) is type(old), (place, junk)
            assert report.status in ("valid", "invalid") and report.lines
