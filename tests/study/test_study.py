"""Studies from end to end, with real worker processes."""

import csv
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from fractions import Fraction

import psutil
import pytest
from click.testing import CliRunner
from support import CASES

import certsoc
from certsoc import InputError, study
from certsoc.cli import main
from certsoc.study import workers
from certsoc.study.measure import Run
from certsoc.study.plan import Plan

SMALL = {"family": "twins", "kind": ["interior", "empty"], "digits": [1, 3], "blocks": 2, "seeds": 6}
SMALL["condition"] = None
RUNS = 24
SMALL_OPTIONS = ["--family", "twins", "--kind", "interior,empty", "--digits", "1,3", "--blocks", "2", "--seeds", "6"]
SMALL_OPTIONS += ["--condition", "none"]
COMMAND = [sys.executable, "-c", "from certsoc.cli import main; main()", "study", *SMALL_OPTIONS, "--workers", "1"]


def timeless(results):
    return sorted(({**row, "seconds": None} for row in results), key=lambda row: row["run"])


def worker_processes(parent=None):
    children = psutil.Process(parent).children()
    return [child for child in children if child.status() != "zombie" and "certsoc.study.workers" in child.cmdline()]


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("waited for a minute")


def has_ended(process):
    try:
        return process.status() == "zombie"
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    results = study.run(tmp_path_factory.mktemp("undisturbed"), workers=2, **SMALL)
    assert [(row["run"], row["verdict"]) for row in timeless(results)] == [(run, "right") for run in range(RUNS)]
    return results


def test_the_command_of_the_manual_proves_every_row(tmp_path):
    arguments = ["study", "--family", "twins", "--digits", "4,20,40", "--seeds", "2", "--workers", "2"]
    outcome = CliRunner().invoke(main, [*arguments, "-o", str(tmp_path), "--json"])
    assert (outcome.exit_code, json.loads(outcome.stdout)["runs"]) == (0, {"proved": 18})
    for row in study.Results(tmp_path):
        instance = study.generate("twins", kind=row["kind"], digits=row["digits"], seed=row["seed"])
        checked = certsoc.check(instance.problem, certsoc.load_certificate(tmp_path / row["certificate"]))
        assert checked and checked.claim == row["status"] == instance.status
        if row["kind"] == "interior":
            assert 10 ** row["digits"] < row["condition_upper"] <= Fraction("2.001") * row["condition_lower"]
    assert not worker_processes()


def test_files_are_solved_and_peers_judged_and_a_bad_file_costs_only_its_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ['=1+1,"<b>\n.cbf', "scaled_cube.cbf", "damaged.cbf"]
    certsoc.write(study.generate("optimal", blocks=2, digits=0).problem, names[0])
    shutil.copy(CASES / "scaled_cube.cbf", names[1])
    (tmp_path / names[2]).write_text("VER\n3\nVAR\nx\n")
    outcome = CliRunner().invoke(main, ["study", *names, "--peers", "clarabel", "--workers", "1", "-o", "out"])
    assert outcome.exit_code == 2 and "damaged.cbf, line 4" in outcome.stdout
    rows = timeless(study.Results("out"))
    assert [row["verdict"] for row in rows] == ["right", "right", "right", "wrong", "no answer", "no answer"]
    assert rows[0]["instance"] == '=1+1,"<b>\\n.cbf'
    with open("out/results.csv", newline="") as file:
        assert next(csv.DictReader(file))["instance"] == "'=1+1,\"<b>\\n.cbf"
    (tmp_path / names[2]).write_text("other")
    with pytest.raises(InputError, match=r"damaged\.cbf: has changed"):
        study.run("out", **study.Results("out").settings)


def test_an_integer_file_is_relaxed_for_nobody_or_for_everybody_and_a_sense_holds_for_all(tmp_path):
    path = tmp_path / "half.cbf"  # an integer x with 0 <= 2x <= 3
    certsoc.write(
        certsoc.Problem([[-2]], [3], [1], variable_cones=[("L+", 1)], row_cones=[("L+", 1)], integers=[0]), path
    )
    refused = study.run(tmp_path / "plain", files=path, peers="clarabel", workers=1)
    assert [(row["status"], "--relax" in row["reason"]) for row in refused] == [("error", True)] * 2
    options = ["--relax", "--sense", "max", "--peers", "clarabel", "--workers", "1", "-o", str(tmp_path / "out")]
    assert CliRunner().invoke(main, ["study", str(path), *options]).exit_code == 0
    ours, peer = results = study.Results(tmp_path / "out")
    assert ours["lower"] == ours["upper"] == Fraction(3, 2) and peer["objective"] == pytest.approx(1.5)
    with pytest.raises(InputError, match="with sense max, not None"):
        study.run(results.path, **results.settings | {"sense": None})


def test_a_killed_study_leaves_no_worker_and_resumes(tmp_path, undisturbed):
    table = tmp_path / "results.csv"
    with subprocess.Popen([*COMMAND, "-o", tmp_path]) as process:
        try:
            wait_until(lambda: table.exists() and table.read_bytes().count(b"\n") > 3)
            process.send_signal(signal.SIGSTOP)
            (worker,) = worker_processes(process.pid)
            with pytest.raises(InputError, match="another study is running"):
                study.run(tmp_path, **SMALL)
        finally:
            process.kill()
    wait_until(lambda: has_ended(worker))
    before, counts = table.read_bytes(), []
    results = study.run(tmp_path, workers=1, progress=lambda finished, _: counts.append(finished), **SMALL)
    assert counts == list(range(before.count(b"\n") - 1, RUNS + 1)) and len(counts) > 1
    assert table.read_bytes().startswith(before)
    assert timeless(results) == timeless(undisturbed)


def test_a_study_resumes_after_the_disk_fills_in_the_middle_of_a_row(tmp_path, undisturbed):
    def leave_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    options = {"env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}, "capture_output": True, "text": True}
    stopped = subprocess.run([*COMMAND, "-o", tmp_path], preexec_fn=leave_little_room, **options)
    assert stopped.returncode == 2 and "results.csv: cannot be written" in stopped.stderr
    before = list(study.Results(tmp_path))
    assert 0 < len(before) < RUNS
    results = study.run(tmp_path, workers=1, **SMALL)
    assert list(results)[: len(before)] == before
    assert timeless(results) == timeless(undisturbed)


def test_a_study_survives_the_death_of_its_worker_and_can_be_given_more_seeds(tmp_path, undisturbed):
    def kill_the_worker(finished, _):
        if finished == 2:
            (worker,) = worker_processes()
            worker.kill()

    assert len(study.run(tmp_path, workers=1, progress=kill_the_worker, **{**SMALL, "seeds": 5})) == 20
    assert timeless(study.run(tmp_path, workers=1, **SMALL)) == timeless(undisturbed)


def test_a_run_that_cannot_stop_by_itself_is_killed_at_the_time_limit(undisturbed, monkeypatch):
    def run(limit):
        plan = Plan(undisturbed.settings | {"time_limit": limit})
        return Run(0, next(plan.instances()), b"", "auto", "auto", plan.settings)

    monkeypatch.setattr(workers, "GRACE", 0.1)
    with closing(workers.Workers()) as pool:
        assert pool.perform(run(60))["status"] == "interior"
        (worker,) = worker_processes()
        worker.suspend()
        row = pool.perform(run(0.1))
        assert (row["status"], row["reason"]) == ("undecided", "the time limit was reached")
        assert has_ended(worker)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    card, started = tmp_path / "scheduler.json", []

    def start(role, *options):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", card, *loopback, *options]
        started.append(subprocess.Popen(command, cwd=tmp_path))

    def kill_a_busy_worker(finished, _):
        if finished >= 3 and started[1].poll() is None and worker_processes(started[1].pid):
            started[1].kill()
            started[1].wait()

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        with distributed.Client(scheduler_file=str(card), set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        results = study.run(tmp_path / "out", scheduler=address, progress=kill_a_busy_worker, **SMALL)
        assert started[1].returncode == -signal.SIGKILL
        assert timeless(results) == timeless(undisturbed)
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_other_settings_do_not_mix_into_a_study(undisturbed):
    with pytest.raises(InputError, match=r"with digits \[1, 3\], not \[5\]"):
        study.run(undisturbed.path, **{**SMALL, "digits": 5})


def test_a_foreign_table_is_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="no part of a study"):
        study.run(tmp_path, **SMALL)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": ()}, "needs problem files or a family"),
        ({"family": "nonesuch"}, "no family 'nonesuch'"),
        ({"kind": "curve"}, "has the kind 'curve'"),
        ({"method": "simplex"}, "simplex"),
        ({"peers": "mosek"}, "no peer 'mosek'"),
        ({"files": "absent.cbf"}, "no such file"),
        ({"time_limit": 0}, "time limit must be"),
        ({"sense": "up"}, "sense must be"),
        ({"sense": "max"}, "this study has none"),
        ({"workers": 0}, "workers must be"),
        ({"digits": []}, "at least one value"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        study.run(tmp_path / "out", **{**SMALL, **settings})
    assert not (tmp_path / "out").exists()
