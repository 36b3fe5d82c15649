"""certsoc beside its peers on the public sets, as Markdown.

    python benchmarks/corpus.py [--corpus FOLDER] [--gap 1e-8] [--skip NAME ...] [SET ...]

The sets are cblib, dimacs and startup, which run by default, and interior and netlib. The folder holds cbf/, sedumi/,
netlib/, netlib-infeas/ and index.tsv. The peers are Clarabel, and QSopt_ex's esolver.
docs/benchmarks.md has the method.
"""

import argparse
import copy
import csv
import gzip
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from functools import partial
from pathlib import Path

import clarabel
from measure import _megabytes, cell, geometric_mean, isolated, ours, table

import certsoc
from certsoc.study import peers

ROOT = Path(__file__).resolve().parent.parent
INTERIOR = (
    "sambal nb qssp30 nql30 chainsing_1000_1 chainsing_1000_3 sched_50_50_scaled conicip_1 conicip_2 pp-n10-d10 "
    "clay0203m sssd-strong-15-4 uflquad-nopsc-10-100"
)
GROWTH = [("chainsing_1000_1", "chainsing_10000_1"), ("chainsing_1000_3", "chainsing_10000_3"), ("nql30", "nql90")]
QSOPT_LIMIT = 20
MEASURABLE = 0.05  # seconds of Clarabel's, from which a file counts toward a mean


def name_of(path):
    return path.name.removesuffix(".gz").rsplit(".", 1)[0]


def timed(prepare, most=3):
    """The least wall and CPU seconds of a call that `prepare` gives, repeated for up to half a second."""
    walls, cpus, call = [], [], prepare()
    Path("/proc/self/clear_refs").write_text("5")
    before = _megabytes("VmRSS")
    while True:
        wall, cpu = time.monotonic(), time.process_time()
        outcome = call()
        walls.append(time.monotonic() - wall)
        cpus.append(time.process_time() - cpu)
        if len(walls) == 1:
            memory = _megabytes("VmHWM") - before
        if len(walls) == most or sum(walls) > 0.5:
            return {"seconds": min(walls), "cpu": min(cpus), "memory": memory}, outcome
        call = prepare()


def by_certsoc(path, question, **options):
    """Each call gets a fresh copy, so that nothing cached on the problem carries over."""
    os.environ.setdefault("CERTSOC_THREADS", str(len(os.sched_getaffinity(0))))
    problem, ask = certsoc.read(path), partial(getattr(certsoc, question), relax=True, time_limit=600, **options)
    row, result = timed(lambda: partial(ask, copy.deepcopy(problem)))
    statistics = result.statistics
    row |= {"status": result.status, "reason": result.reason, "upper": result.upper}
    return row | {"rounds": statistics.rounds, "bits": statistics.precision}


def by_clarabel(path):
    """At its defaults, threads included. Its set-up counts, and the conversion of the data does not."""
    data, settings = peers.Slack.of(peers._in_cones(certsoc.read(path))), clarabel.DefaultSettings()
    cones = [clarabel.ZeroConeT(data.zeros), clarabel.NonnegativeConeT(data.half_lines)]
    cones += map(clarabel.SecondOrderConeT, data.cones)
    settings.verbose = False
    row, found = timed(lambda: lambda: clarabel.DefaultSolver(data.p, data.c, data.g, data.h, cones, settings).solve())
    return row | {"status": str(found.status)}


def beside_clarabel(paths, question, **options):
    def measure(path):
        own, peer = isolated(by_certsoc, path, question, **options), isolated(by_clarabel, path)
        value = None if own.get("upper") is None else f"{float(own['upper']):.9g}"
        cells = [name_of(path), own["status"], value, *map(own.get, ("rounds", "bits", "memory", "seconds", "cpu"))]
        cells += [peer["status"], peer["seconds"], peer.get("cpu"), own["seconds"] / peer["seconds"]]
        return cells, (name_of(path), own, peer)

    header, times = ["file", "status", "upper bound", "rounds", "bits", "MB"], ["wall s", "CPU s"]
    records = table([*header, *times, "Clarabel", *times, "wall ratio"], measure, paths)
    summary(records)
    return records


def summary(records):
    proved = [record for record in records if record[1]["status"] not in ("undecided", "crashed")]
    counted = [record for record in proved if record[2]["seconds"] >= MEASURABLE]
    print(f"Proved {len(proved)} of {len(records)}. The geometric mean of our time over Clarabel's:")
    for words, part in ((f"that take it {MEASURABLE} s or more", counted), ("proved", proved)):
        wall, cpu = (geometric_mean([own[key] / peer[key] for _, own, peer in part]) for key in ("seconds", "cpu"))
        print(f"- over the {len(part)} files {words}: {wall:.2f} in wall time, {cpu:.2f} in CPU time")
    for ratio, name in sorted((own["seconds"] / peer["seconds"], name) for name, own, peer in counted)[-1:]:
        print(f"- the largest ratio among the first of those: {ratio:.1f}, on {name}")
    for name, own, _ in records:
        if own["status"] in ("undecided", "crashed"):
            print(f"- {name}: {own.get('reason', 'crashed')}")


def growth(measured):
    records = {name: (own, peer) for name, own, peer in measured}

    def measure(pair):
        (own, peer), (own_large, peer_large) = (records[name] for name in pair)
        cells = [" to ".join(pair)]
        for key in ("seconds", "memory"):
            factors = own_large[key] / own[key], peer_large[key] / peer[key]
            cells += [*factors, factors[0] / factors[1]]
        return cells, None

    pairs = [pair for pair in GROWTH if set(pair) <= set(records)]
    table(["growth", "time", "Clarabel's", "ratio", "memory", "Clarabel's", "ratio"], measure, pairs)


def qsopt(path):
    """Its CPU time includes reading the file. Past the limit it counts as the limit."""
    with tempfile.TemporaryDirectory() as folder:
        plain, status = Path(folder) / "lp.mps", "solved"
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (QSOPT_LIMIT, QSOPT_LIMIT))
        if subprocess.run(
            ["esolver", plain], capture_output=True, cwd=folder, preexec_fn=limit, check=False
        ).returncode:
            status = "unsolved"
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {"status": status, "seconds": usage.ru_utime + usage.ru_stime}


def exactly(path):
    start = time.process_time()
    problem = certsoc.read(path)
    reading = time.process_time() - start
    row = ours(lambda: problem, "solve", gap=0, time_limit=60)
    return row | {"seconds": row["seconds"] + reading}


def agrees(row, published):
    """With the published status, and with a published exact value to all but the last of its digits."""
    if row["status"] != published["status"] or published["basis"] != "published exact" or not published["objective"]:
        return row["status"] == published["status"]
    return abs(row["upper"] - Fraction(published["objective"])) <= abs(row["upper"]) * Fraction(1, 10**30)


def netlib(corpus, jobs):
    with (corpus / "index.tsv").open() as file:
        index = {row["path"]: row for row in csv.DictReader(file, delimiter="\t")}

    def measure(path):
        own = isolated(exactly, path)
        peer = isolated(qsopt, path) if shutil.which("esolver") else {"status": "absent", "seconds": 0.0}
        right = agrees(own, index[path.relative_to(corpus).as_posix()])
        cells = [
            name_of(path),
            own["status"],
            "yes" if right else "no",
            own["seconds"],
            peer["status"],
            peer["seconds"],
        ]
        return [*cells, own.get("peak"), own.get("size")], (own, peer, right)

    paths = sorted(corpus.glob("netlib/*.mps*")) + sorted(corpus.glob("netlib-infeas/*.mps*"))
    header = ["file", "status", "as published", "s", "QSopt_ex", "QSopt_ex s", "peak MB", "certificate kB"]
    records = table(header, measure, paths, jobs)
    ratios = [own["seconds"] / peer["seconds"] for own, peer, _ in records if peer["seconds"] >= 0.5]
    solved, exact = (
        sum(record[side]["status"] in ("solved", "optimal", "infeasible") for record in records) for side in (1, 0)
    )
    slowest, right = max(own["seconds"] for own, *_ in records), sum(right for *_, right in records)
    print(f"Solved exactly {exact} of {len(records)}, {right} as published, the slowest in {cell(slowest)} s.")
    print(f"QSopt_ex solved {solved} within {QSOPT_LIMIT} s, and takes 0.5 s or more on {len(ratios)}.")
    print(f"On those the geometric mean of our time over its time is {geometric_mean(ratios):.2f}.")


def startup():
    installed = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as pip leaves it, with bytecode

    def wall_seconds(command):
        start = time.monotonic()
        subprocess.run([sys.executable, *command], check=True, capture_output=True, env=installed)
        return time.monotonic() - start

    def measure(item):
        return [item[0], min(wall_seconds(item[1]) for _ in range(5))], None

    commands = {
        "certsoc solve, a tiny SOCP": ["-m", "certsoc", "solve", ROOT / "examples" / "fermat.cbf"],
        "certsoc solve, a tiny LP": ["-m", "certsoc", "solve", ROOT / "examples" / "diet.mps"],
        "importing Clarabel and the SciPy it needs": ["-c", "import clarabel, scipy.sparse"],
    }
    table(["from start to exit", "wall s"], measure, commands.items())
    problem = certsoc.read(ROOT / "examples" / "fermat.cbf")
    row, _ = timed(lambda: partial(certsoc.solve, copy.deepcopy(problem)), most=100)
    print(f"In a loop, examples/fermat.cbf is solved and checked in {1000 * row['seconds']:.1f} ms.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=["startup", "cblib", "dimacs"])
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared" / "corpus")
    parser.add_argument("--jobs", type=int, default=1, help="for netlib, which is measured in CPU time")
    parser.add_argument("--gap", default="1e-8")
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME")
    arguments = parser.parse_args()
    corpus, jobs = arguments.corpus, arguments.jobs
    if arguments.sets != ["startup"] and not (corpus / "index.tsv").exists():
        parser.error(f"{corpus} holds no index.tsv; name the corpus with --corpus")
    cones = {"cblib": ("cbf/continuous/*", "cbf/relaxed/*"), "dimacs": ("sedumi/*.mat*",)}
    records = []
    for name in arguments.sets:
        print(f"\n### {name}")
        if name == "interior":
            beside_clarabel([next(corpus.glob(f"cbf/*/{each}.cbf*")) for each in INTERIOR.split()], "interior")
        elif name in cones:
            paths = [path for pattern in cones[name] for path in sorted(corpus.glob(pattern))]
            paths = [path for path in paths if not name_of(path).endswith(("old", "free"))]  # other forms of the same
            paths = [path for path in paths if name_of(path) not in arguments.skip]
            records += beside_clarabel(paths, "solve", gap=arguments.gap)
        elif name == "netlib":
            netlib(corpus, jobs)
        elif name == "startup":
            startup()
        else:
            parser.error(f"there is no set {name}")
    if records:
        print("\n### all cone programs\n")
        summary(records)
        growth(records)


if __name__ == "__main__":
    main()
