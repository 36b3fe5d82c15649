import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction

import pytest
from click.testing import CliRunner
from support import CASES, ROOT

import certsoc
from certsoc.cli import main
from certsoc.cli.shared import number_text
from certsoc.study import generate

EXAMPLES = ROOT / "examples"
FERMAT = EXAMPLES / "fermat.cbf"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def command(*arguments):
    return [sys.executable, "-m", "certsoc", *map(str, arguments)]


@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_solve_writes_a_certificate_that_check_accepts(tmp_path, name):
    solved = run("solve", FERMAT, "--json", "--gap", "1e-20", "-o", tmp_path / name)
    fields = json.loads(solved.stdout)
    assert (solved.exit_code, fields["status"], solved.stderr) == (0, "optimal", "")
    lower, upper = ((Fraction(fields[side]) ** 2 - 25) ** 2 for side in ("lower", "upper"))
    assert lower <= 144 * 3 <= upper
    checked = run("check", FERMAT, tmp_path / name)
    assert (checked.exit_code, checked.stdout.split()[0]) == (0, "valid")
    other = run("check", EXAMPLES / "near_miss.cbf", tmp_path / name, "--json")
    assert (other.exit_code, json.loads(other.stdout)["status"]) == (1, "invalid")


def test_undecided_has_its_own_exit_code_and_writes_nothing(tmp_path):
    result = run("interior", EXAMPLES / "near_miss.cbf", "--arithmetic", "float64", "-o", tmp_path / "proof.json")
    assert result.exit_code == 3
    assert "precision ran out" in result.stdout
    assert "proof.json was not written" in result.stdout
    assert not list(tmp_path.iterdir())


def test_bad_input_gets_its_cause_and_exit_code_2(tmp_path):
    (broken := tmp_path / "broken.cbf").write_text(FERMAT.read_text().replace("4 -4", "4 nan"))
    (integer := tmp_path / "integer.cbf").write_text(FERMAT.read_text().replace("CON\n", "INT\n1\n0\n\nCON\n"))
    (damaged := tmp_path / "damaged.json").write_text('{"format": "certsoc-certificate", "version": 1, "claim": ')
    for arguments, message in [
        (["solve", tmp_path / "absent.cbf"], "absent.cbf: "),
        (["solve", broken], r"broken.cbf, line \d+: .*nan"),
        (["interior", integer], "integer.cbf: .*--relax"),
        (["check", FERMAT, damaged], "damaged.json, line 1"),
        (["solve", integer, "--relax", "-o", integer], "would be overwritten"),
        (["solve", FERMAT, "-o", tmp_path / "absent" / "proof.json"], "folder does not exist"),
        (["solve", FERMAT, "--gap", "tight"], "gap"),
        (["interior", FERMAT, "--eps", "0"], "eps"),
        (["solve", FERMAT, "--time-limit", "-1"], "time limit"),
        (["interior", FERMAT, "--condition-factor", ""], "condition"),
        (["solve", FERMAT, "-o", ""], "name of a file"),
        (["generate", "twins", "-o", "-"], "name of a file"),
        (["report", damaged, "-o", damaged], "would be overwritten"),
    ]:
        result = run(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        assert re.search(message, result.stderr)
    assert "relaxation" in run("solve", integer, "--relax").stdout


def test_a_time_limit_beyond_float64_is_no_limit():
    assert run("solve", FERMAT, "--time-limit", "1e400").exit_code == 0


def test_a_defect_does_not_exit_as_a_refutation(monkeypatch):
    monkeypatch.setattr("certsoc.cli.search.read", lambda *_: 1 / 0)
    result = run("solve", FERMAT)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "ZeroDivisionError" in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_failing_stream_does_not_exit_as_a_refutation():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed, open("/dev/full", "wb") as full:
        for options, code, message in [
            ({"stdout": closed}, 141, ""),
            ({"stdout": full}, 2, "error: .*space.*\n"),
            ({"stdout": subprocess.DEVNULL, "preexec_fn": lambda: os.close(2)}, 0, ""),
        ]:
            result = subprocess.run(command("solve", FERMAT), stderr=subprocess.PIPE, text=True, check=False, **options)
            assert result.returncode == code
            assert re.fullmatch(message, result.stderr)


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (problem := tmp_path / "diet.mps").write_bytes(
        (EXAMPLES / "diet.mps").read_text().replace("PROTEIN", "蛋白").encode()
    )
    result = CliRunner(charset="cp1252").invoke(main, ["check", str(problem), "-"], input="0 0 0")
    assert r"row \u86cb\u767d" in result.stdout


@pytest.mark.parametrize("value", [Fraction(3**9000 + 1, 7**5000), Fraction(10**5000 + 1), Fraction(-1, 3 * 10**5000)])
def test_a_bound_too_long_for_fraction_is_rounded_outward(value):
    assert Fraction(number_text(value, up=False)) < value < Fraction(number_text(value, up=True))


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    path = tmp_path_factory.mktemp("endless") / "twins.cbf"
    certsoc.write(generate("twins", blocks=40, digits=300).problem, path)
    return ["interior", path, "--method", "paper"]


def test_the_time_limit_ends_a_run(endless):
    result = subprocess.run(
        command(*endless, "--time-limit", "0.5", "--json"), capture_output=True, timeout=60, check=False
    )
    assert (result.returncode, json.loads(result.stdout)["reason"]) == (3, "the time limit was reached")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("limit", [[], ["--time-limit", "100"]])
def test_a_terminal_sees_progress_and_ctrl_c_ends_cleanly(endless, limit):
    screen, terminal = os.openpty()
    options = {"stdout": subprocess.PIPE, "env": os.environ | {"TERM": "xterm"}, "start_new_session": True}
    with subprocess.Popen(command(*endless, *limit), stderr=terminal, **options) as process:
        shown, give_up = b"", time.monotonic() + 60
        while b" s: " not in shown and time.monotonic() < give_up:
            shown += os.read(screen, 1000)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.wait(60), process.stdout.read()) == (130, b"")
    shown += os.read(screen, 100_000)
    assert b" s: " in shown
    assert b"Traceback" not in shown


def modules_after(*arguments):
    script = (
        "import sys, certsoc.cli\ntry: certsoc.cli.main(sys.argv[1:])\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    return subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    ).stderr.split()


def test_a_tiny_solve_loads_no_large_library_and_a_check_no_solver(tmp_path):
    problem, proof = CASES / "norm_with_fixed_legs.cbf", tmp_path / "proof.json"
    assert not {"sympy", "mpmath", "matplotlib", "scipy", "rich"} & set(modules_after("solve", problem, "-o", proof))
    assert not [
        name
        for name in modules_after("check", problem, proof)
        if re.match(r"certsoc\.(drivers.solve|stages|search|numerics.arith)", name)
    ]


def test_the_commands_in_the_readme_print_what_it_shows(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    shown = re.findall(r"^\$ certsoc (.*)\n(\S+)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert len(shown) >= 4
    assert [run(*shlex.split(arguments)).stdout.split()[0] for arguments, _ in shown] == [status for _, status in shown]


def test_the_python_example_runs():
    result = subprocess.run([sys.executable, EXAMPLES / "from_python.py"], capture_output=True, text=True, check=True)
    assert "1.41421356237309504880168872420" in result.stdout


def test_only_a_report_needs_matplotlib_and_it_names_the_extra(tmp_path):
    hidden = "import sys; sys.modules['matplotlib'] = None; import certsoc.study, certsoc.cli; certsoc.cli.main()"
    command = [sys.executable, "-c", hidden, "report", ROOT / "tests/samples/study", "-o", tmp_path / "page.html"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    assert outcome.returncode == 2 and "certsoc[plot]" in outcome.stderr and "Traceback" not in outcome.stderr
