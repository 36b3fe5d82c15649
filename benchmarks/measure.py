"""What the benchmarks share: timing a call, doing so in a process of its own, and Markdown tables.

A measurement is a dict with `wall` and `cpu` seconds, the `memory` by which the resident size grew, and its `peak`, in
MB (Linux). It runs on one thread unless `use_all_cores` was called, and importing libraries is no part of it.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import copy
import csv
import gzip
import importlib
import math
import multiprocessing
import re
import resource
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import certsoc
from certsoc.study import generate, peers

ROOT = Path(__file__).resolve().parent.parent
CORPUS = ROOT.parent / "shared" / "corpus"
UNPROVED = ("undecided", "refused", "crashed")
MEASURABLE = 0.05  # seconds of Clarabel's, from which a file counts toward a mean


def start(description):
    """Loads what a search would load on first use, and gives the script's parser."""
    warnings.simplefilter("ignore", certsoc.InputWarning)
    for library in ("clarabel", "flint", "highspy", "qdldl", "scipy.linalg", "scipy.sparse.linalg"):
        importlib.import_module(library)
    for path in sorted((package := Path(certsoc.__file__).parent).glob("*/**/*.py")):
        parts = path.relative_to(package).with_suffix("").parts
        if not {"__init__", "build", "cli", "cvxpy", "study"} & set(parts):
            importlib.import_module(".".join(["certsoc", *parts]))
    certsoc.interior(generate("twins", blocks=2, digits=30).problem)
    # No LP, since that would start the threads of HiGHS, which a forked process would wait for.
    for shape in ({"order": 3, "blocks": 1}, {"blocks": 100, "density": 0.01}):
        certsoc.solve(generate("optimal", digits=0, **shape).problem)
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def use_all_cores():
    os.environ.setdefault("CERTSOC_THREADS", str(len(os.sched_getaffinity(0))))


def _megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _cpu_seconds():
    """With those of any program that has been run."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def best(call, *arguments, most=3, within=1.0):
    """The measurement of a call, and its outcome. The least times count, of the runs that start `within` seconds.

    Each run gets fresh copies of the arguments, so that nothing cached on a problem carries over.
    """
    runs = []
    while len(runs) < most and sum(run["wall"] for run in runs) < within:
        fresh = copy.deepcopy(arguments)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before, wall, cpu = _megabytes("VmRSS"), time.perf_counter(), _cpu_seconds()
        outcome = call(*fresh)
        runs.append({"cpu": _cpu_seconds() - cpu, "wall": time.perf_counter() - wall, "peak": _megabytes("VmHWM")})
        runs[-1]["memory"] = runs[-1]["peak"] - before
    return runs[0] | {clock: min(run[clock] for run in runs) for clock in ("wall", "cpu")}, outcome


def ours(question, problem, *, most=3, within=1.0, **options):
    """The search and the check of its certificate. Integer variables are relaxed."""
    row, result = best(partial(question, **{"relax": True} | options), problem, most=most, within=within)
    row |= {name: getattr(result, name) for name in ("status", "reason", "lower", "upper")}
    return row | {"iterations": result.statistics.rounds, "bits": result.statistics.precision}, result.certificate


def solved_file(path, **options):
    """With the CPU time of reading it too. The certificate is saved and checked again, and `size` is its kB."""
    began = time.process_time()
    try:
        reading, problem = best(certsoc.read, path, most=1)
        row, certificate = ours(certsoc.solve, problem, **options)
    except certsoc.InputError as error:
        return {"status": "refused", "cpu": time.process_time() - began, "reason": error.cause}
    if certificate is not None:
        assert certsoc.check(problem, certificate)
        with tempfile.TemporaryDirectory() as folder:
            certsoc.save_certificate(certificate, saved := Path(folder, "certificate.json"))
            row["size"] = saved.stat().st_size / 1000
    return row | {"cpu": row["cpu"] + reading["cpu"], "peak": max(row["peak"], reading["peak"])}


def clarabel(problem, threads=1, within=1.0):
    """At its defaults. Its set-up counts, and the conversion of the data does not."""
    row = {}

    def timed(call):
        measured, found = best(call, within=within)
        row.update(measured, status=str(found.status))
        return found, measured["wall"]

    peers.clarabel(problem, threads, timed)
    return row


def isolated(call):
    """The dict that the call gives in a process of its own."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(call()))
    process.start()
    sender.close()
    while not receiver.poll(1) and process.is_alive():  # a process that another thread forks may hold the pipe open
        pass
    crashed = {"status": "crashed", "wall": math.nan, "cpu": math.nan}
    try:
        return receiver.recv() if receiver.poll() else crashed
    except EOFError:
        return crashed
    finally:
        process.join()


def name_of(path):
    return path.name.removesuffix(".gz").rsplit(".", 1)[0]


def unpacked(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def published(corpus):
    """The rows of its index.tsv, by file."""
    with (corpus / "index.tsv").open() as file:
        return {corpus / row["path"]: row for row in csv.DictReader(file, delimiter="\t")}


def print_header(*names):
    print("\n| " + " | ".join(names) + " |\n|" + "---|" * len(names), flush=True)


def print_row(*cells):
    print("| " + " | ".join(map(cell, cells)) + " |", flush=True)


def table(header, measure, items, jobs=1):
    """Prints each row once it is measured. `measure` gives the cells and a record, and the records are returned."""
    print_header(*header)
    records = []
    with ThreadPoolExecutor(jobs) as pool:
        for cells, record in pool.map(measure, items):
            print_row(*cells)
            records.append(record)
    print()
    return records


def cell(value):
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
    return "" if value is None else str(value)


def about(number, digits=9):
    return None if number is None else f"{float(number):.{digits}g}"


def geometric_mean(values):
    return math.exp(sum(map(math.log, values)) / len(values)) if values else math.nan
