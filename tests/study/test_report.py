"""Reports, and the saved study that every release must open."""

import base64
import json
import math
import shutil
from fractions import Fraction
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from gmpy2 import mpq
from support import ROOT

import certsoc
from certsoc import InputError, study
from certsoc.cli import main
from certsoc.exact import Vector
from certsoc.model.certificate import Certificate, Cut, Ledger, Shrink
from certsoc.study import table
from certsoc.study.results import html_table, summary

pytest.importorskip("matplotlib")
from certsoc.study.pages import drawing, ledger_plots, study_plots

SAMPLE = ROOT / "tests" / "samples" / "study"


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.images, self.texts = set(), {}, []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.images[dict(attributes)["alt"]] = dict(attributes)["src"]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "study")


def with_rows(folder, rows):
    (folder / "results.csv").write_bytes(table.header() + b"".join(map(table.encode, rows)))
    return study.Results(folder)


def certificate_with(*normals):
    """Each cut gives block 0 the next normal."""
    cuts = tuple(Cut(Vector.zeros(1), Vector.of([1]), (Shrink(0, mpq(1), Vector.of(w)),)) for w in normals)
    return Certificate("interior", "sha256:0", ledger=Ledger("general", cuts))


def test_the_saved_study_opens_and_its_certificates_hold():
    results = study.Results(SAMPLE)
    assert len(results) == results.planned == 12
    for row in results:
        if row["solver"] != "clarabel":
            instance = study.generate(
                row["family"], **{name: row[name] for name in ("kind", "digits", "blocks", "seed")}
            )
            checked = certsoc.check(instance.problem, certsoc.load_certificate(SAMPLE / row["certificate"]))
            assert checked and checked.claim == row["status"]


def test_the_saved_study_resumes_with_its_own_columns(copy):
    *lines, _ = (copy / "results.csv").read_bytes().splitlines(keepends=True)
    (copy / "results.csv").write_bytes(b"".join(lines))
    *rows, last = study.Results(SAMPLE)
    *kept, redone = study.run(copy, **study.Results(copy).settings)
    assert kept == rows and (redone["run"], redone["verdict"]) == (last["run"], last["verdict"])
    assert (copy / "results.csv").read_bytes().startswith(b"".join(lines))


def test_the_page_holds_its_figures_and_they_are_also_files(tmp_path, copy):
    with_rows(copy, [row for row in study.Results(SAMPLE) if row["kind"] == "interior"])
    options = ["-o", str(tmp_path / "r.html"), "--figures", str(tmp_path / "f"), "--format", "pdf"]
    assert CliRunner().invoke(main, ["report", str(copy), *options]).exit_code == 0
    page = Parsed((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert {"rounds by condition", "precision by condition", "seconds by condition", "right by digits"} <= set(
        page.images
    )
    assert not page.tags & {"script", "link", "a"}
    for name, source in page.images.items():
        image = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
        assert image.tag.endswith("svg")
        assert (tmp_path / "f" / f"{name.replace(' ', '-')}.pdf").read_bytes().startswith(b"%PDF")


def test_figures_show_the_numbers_of_the_rows():
    blank = dict.fromkeys(table.COLUMNS) | {"family": "thin", "solver": "paper", "cones": 3, "verdict": "right"}
    rows = [
        blank
        | {
            "instance": "a",
            "digits": 1,
            "rounds": 7,
            "condition_lower": Fraction(50),
            "condition_upper": Fraction(200),
        },
        blank | {"instance": "b", "digits": 1, "verdict": "no answer"},
        blank
        | {"instance": "c", "digits": 400, "rounds": 900}
        | dict.fromkeys(("condition_lower", "condition_upper"), Fraction(10**400)),
    ]
    axes = {plot.name: plot.figure.axes[0] for plot in study_plots.plots(rows)}
    points, *_, bound = axes["rounds-by-condition"].lines
    assert points.get_xydata() == pytest.approx(np.array([[2, 7], [400, 900]]))
    assert 0.96 ** ((bound.get_ydata()[0] - 1) / 3) == pytest.approx(1 / 100)
    assert [bar.get_height() for bar in axes["right-by-digits"].patches] == [50, 100]
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in axes.values())


def test_files_are_drawn_against_their_size():
    blank = dict.fromkeys(table.COLUMNS) | {"solver": "auto", "verdict": "right"}
    rows = [blank | {"instance": name, "variables": size, "seconds": 0.5} for name, size in (("a", 3), ("b", 4000))]
    plot, _ = study_plots.plots(rows)
    assert plot.figure.axes[0].lines[0].get_xydata().tolist() == [[3, 0.5], [4000, 0.5]]


def test_our_solver_is_named_and_every_run_is_counted(copy):
    ours = next(iter(study.Results(copy)))
    peer = ours | {"run": 2, "solver": "highs", "arithmetic": None, "status": "unsupported", "verdict": None}
    results = with_rows(copy, [ours, ours | {"run": 1, "arithmetic": "ball"}, peer])
    header, *lines = summary(results)
    assert [(line[0], line[header.index("right")], line[header.index("unsupported")]) for line in lines] == [
        ("certsoc (newton)", "1", "0"),
        ("certsoc (newton, ball)", "1", "0"),
        ("highs", "0", "1"),
    ]
    *_, verdicts = study_plots.plots(list(results))
    assert [bar.get_width() for bar in verdicts.figure.axes[0].patches] == [1, 1, 0, 0, 0, 1]


def test_only_prose_may_break_across_lines():
    root = ElementTree.fromstring(html_table([["value", "note"], ["-1e-05 to 2", "some words"]], "note"))
    assert "nowrap" in root.get("style")
    assert ["normal" in cell.get("style", "") for cell in root.iter("td")] == [False, True]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("scale", [drawing.linear_scale, drawing.magnitude_scale])
@pytest.mark.parametrize("values", [[0], [1], [7, 7], [0, 1], [61, 67], [3, 70], [0, 3, 900], [1, 10**13], [53, 4096]])
def test_an_axis_has_a_few_true_ticks_around_its_values(values, scale, whole):
    values = values if whole else [value / 7000 for value in values]
    ax = drawing.axes("x", "y")
    scale(ax.yaxis, values, whole=whole)
    marks, (low, high) = ax.get_yticks().tolist(), ax.get_ylim()
    assert 2 <= len(marks) <= 10 and low < marks[0] <= min(values) and max(values) <= marks[-1] < high
    assert [float(label.get_text().replace(",", "")) for label in ax.get_yticklabels()] == pytest.approx(marks)
    assert marks[0] >= 0 and (not whole or all(mark == round(mark) for mark in marks))


def test_names_stay_text_on_the_page_and_in_a_notebook(copy):
    name = "<script>alert(1)</script>&amp;$\\frac$"
    results = with_rows(copy, [next(iter(study.Results(copy))) | {"instance": name, "solver": name, "reason": name}])
    page = study.report(results)
    for text in (page.html, page._repr_html_(), results._repr_html_()):
        assert "script" not in Parsed(text).tags and f"certsoc ({name})" in Parsed(text).texts


def test_a_study_with_no_finished_run_has_a_page(copy):
    assert "0 of 12 runs" in study.report(with_rows(copy, [])).html


def test_the_volumes_of_a_ledger_are_those_of_plain_geometry():
    # {x0 >= |x1|, 3 x0 + x1 <= 1} is the triangle 0, (1/2, -1/2), (1/4, 1/4), of area 1/8. The first has area 1.
    (_, state) = ledger_plots.histories(certificate_with([3, 1]).ledger)[0]
    assert 10**state.log_volume == pytest.approx(1 / 8)
    assert ledger_plots.rim(state.w).tolist() == [[0.5, -0.5], [0.25, 0.25]]
    rim = ledger_plots.rim([mpq(5), mpq(1), mpq(-4)])
    assert rim @ [5, 1, -4] == pytest.approx(1) and np.hypot(*rim[:, 1:].T) == pytest.approx(rim[:, 0])


@pytest.mark.parametrize("dim", [2, 3])
def test_a_run_is_drawn_from_its_ledger(dim):
    problem = study.generate("thin", dim=dim, blocks=3, digits=3).problem
    result = certsoc.interior(problem, method="paper", ledger=True)
    assert set(Parsed(study.report(result).html).images) == {"volumes", f"cone of dimension {dim}"}


def test_a_ledger_past_the_range_of_floats_is_drawn():
    plots = list(ledger_plots.plots(certificate_with([10**500, 10**500 - 1, 0]).ledger))
    assert plots[0].figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(-1.5 * (500 + math.log10(2)))
    assert all(plot.rendered("svg") for plot in plots)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Certificate("interior", "sha256:0"), "--ledger"),
        (certificate_with([1, 2]), "not inside"),
        (ROOT / "tests", "not a study"),
    ],
)
def test_what_cannot_be_drawn_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        study.report(source)


def test_damage_and_later_versions_are_named(copy):
    with (copy / "results.csv").open("a") as file:
        file.write("1,2\n")
    with pytest.raises(InputError, match="line 14: the row is damaged"):
        study.report(copy)
    (copy / "study.json").write_text(json.dumps({"format": "certsoc-study", "version": 2}))
    with pytest.raises(InputError, match="its version is 2"):
        study.report(copy)
