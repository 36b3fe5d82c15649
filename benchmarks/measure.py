"""What the benchmarks share: a measurement in a process of its own, and Markdown tables.

Times are CPU seconds on one thread, without reading the file or importing libraries. A run under a second is
repeated, and the best of three counts. Memory is the growth of the process's peak resident size (Linux).
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import copy
import importlib
import json
import math
import multiprocessing
import re
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import certsoc
from certsoc.readers.certificate import to_json
from certsoc.study import peers

_LIBRARIES = ["clarabel", "flint", "highspy", "qdldl", "scipy.linalg", "scipy.sparse.linalg", "certsoc.drivers.solve"]
_LAZY_PARTS = [
    "certsoc.drivers.interior",
    "certsoc.search.ipm.kkt.folding",
    "certsoc.search.ipm.kkt.long",
    "certsoc.search.ipm.kkt.sparse",
    "certsoc.search.rounding.enclosure",
    "certsoc.stages.vertex",
]
for _name in _LIBRARIES + _LAZY_PARTS:
    importlib.import_module(_name)
warnings.simplefilter("ignore", certsoc.InputWarning)
time.perf_counter = time.process_time  # the peers time themselves by this clock


def _megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _best_of(run, problem):
    """`run` gets a fresh copy each time, so that nothing cached on the problem carries over."""
    runs = []
    while len(runs) < 3 and sum(seconds for seconds, _ in runs) < 1:
        fresh = copy.deepcopy(problem)
        if not runs:
            Path("/proc/self/clear_refs").write_text("5")
            before = _megabytes("VmRSS")
        runs.append(run(fresh))
        if len(runs) == 1:
            growth = _megabytes("VmHWM") - before
    return min(seconds for seconds, _ in runs), runs[0][1], growth


def ours(load, question, **options):
    """The search and the check of its certificate, and then that check alone."""
    problem = load()

    def search(fresh):
        result = getattr(certsoc, question)(fresh, relax=True, **options)
        return result.seconds, result

    def check(fresh):
        start = time.process_time()
        assert certsoc.check(fresh, result.certificate)
        return time.process_time() - start, None

    seconds, result, growth = _best_of(search, problem)
    row = {"status": result.status, "seconds": seconds, "memory": growth, "peak": _megabytes("VmHWM")}
    row |= {"lower": result.lower, "upper": result.upper, "reason": result.reason}
    row |= {"rounds": result.statistics.rounds, "bits": result.statistics.precision}
    if result.certificate is not None:
        row["check"] = _best_of(check, problem)[0]
        row["size"] = len(json.dumps(to_json(result.certificate), separators=(",", ":"))) / 1000
    return row


def clarabel(load):
    def solve(fresh):
        answer = peers.clarabel(fresh)
        return answer.seconds, answer

    seconds, answer, growth = _best_of(solve, load())
    return {"status": answer.said, "seconds": seconds, "memory": growth, "objective": answer.objective}


def isolated(function, *arguments, **options):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(function(*arguments, **options)))
    process.start()
    sender.close()
    while not receiver.poll(1) and process.is_alive():
        pass
    try:
        return receiver.recv() if receiver.poll() else {"status": "crashed", "seconds": math.nan}
    except EOFError:
        return {"status": "crashed", "seconds": math.nan}
    finally:
        process.join()


def table(header, measure, items, jobs=1):
    """Prints each row once it is measured. `measure` gives the cells and a record, and the records are returned."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    records = []
    with ThreadPoolExecutor(jobs) as pool:
        for cells, record in pool.map(measure, items):
            print("| " + " | ".join(map(cell, cells)) + " |", flush=True)
            records.append(record)
    print()
    return records


def cell(value):
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
    return "" if value is None else str(value)


def geometric_mean(values):
    return math.exp(sum(map(math.log, values)) / len(values)) if values else math.nan
