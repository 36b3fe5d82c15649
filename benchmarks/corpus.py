"""certsoc beside its peers on the public sets, as Markdown.

    python benchmarks/corpus.py [--corpus FOLDER] [--jobs N] [interior] [cblib] [dimacs] [netlib] [startup]

The folder holds cbf/, sedumi/, netlib/, netlib-infeas/ and index.tsv. The peers are Clarabel, and QSopt_ex's esolver.
"""

import argparse
import csv
import gzip
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from functools import partial
from pathlib import Path

from measure import cell, clarabel, geometric_mean, isolated, ours, table

import certsoc

ROOT = Path(__file__).resolve().parent.parent
INTERIOR = (
    "sambal nb qssp30 nql30 chainsing_1000_1 chainsing_1000_3 sched_50_50_scaled conicip_1 conicip_2 pp-n10-d10 "
    "clay0203m sssd-strong-15-4 uflquad-nopsc-10-100"
)
GROWTH = [("chainsing_1000_1", "chainsing_10000_1"), ("chainsing_1000_3", "chainsing_10000_3"), ("nql30", "nql90")]
QSOPT_LIMIT = 20


def name_of(path):
    return path.name.removesuffix(".gz").rsplit(".", 1)[0]


def gap_of(row):
    lower, upper = row.get("lower"), row.get("upper")
    return None if None in (lower, upper) else float((upper - lower) / max(1, abs(lower), abs(upper)))


def beside_clarabel(paths, question, jobs):
    def measure(path):
        load = partial(certsoc.read, path)
        own, peer = isolated(ours, load, question, time_limit=600), isolated(clarabel, load)
        value = f"{float(own['upper']):.8g}" if own.get("upper") is not None else None
        ratios = [own["seconds"] / peer["seconds"], own["check"] / peer["seconds"] if "check" in own else None]
        cells = [name_of(path), own["status"], value, gap_of(own), own["seconds"], peer["seconds"], *ratios]
        return [*cells, own.get("peak"), own.get("size")], (name_of(path), own, peer)

    header = [
        "file",
        "status",
        "upper bound",
        "gap",
        "s",
        "Clarabel s",
        "ratio",
        "check ratio",
        "peak MB",
        "certificate kB",
    ]
    records = table(header, measure, paths, jobs)
    proved = [record for record in records if record[1]["status"] not in ("undecided", "crashed")]
    timed = [(own, peer) for _, own, peer in proved if peer["seconds"] >= 0.05]
    whole, check = (geometric_mean([own[key] / peer["seconds"] for own, peer in timed]) for key in ("seconds", "check"))
    print(f"Proved {len(proved)} of {len(records)}. Clarabel takes 0.05 s or more on {len(timed)}.")
    print(f"On those the geometric mean of the ratio is {whole:.2f}, and of the check alone {check:.2f}.")
    for name, own, _ in records:
        if own["status"] in ("undecided", "crashed"):
            print(f"- {name}: {own.get('reason', 'crashed')}")
    return {name: (own, peer) for name, own, peer in records}


def growth(records):
    def measure(pair):
        (own, peer), (own_large, peer_large) = (records[name] for name in pair)
        cells = [" to ".join(pair)]
        for key in ("seconds", "memory"):
            factors = own_large[key] / own[key], peer_large[key] / peer[key]
            cells += [*factors, factors[0] / factors[1]]
        return cells, None

    table(["growth", "time", "Clarabel's", "ratio", "memory", "Clarabel's", "ratio"], measure, GROWTH)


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
    def wall_seconds(command):
        start = time.monotonic()
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        return time.monotonic() - start

    def measure(item):
        return [item[0], min(wall_seconds(item[1]) for _ in range(5))], None

    commands = {
        "certsoc solve, a tiny SOCP": ["-m", "certsoc", "solve", ROOT / "examples" / "fermat.cbf"],
        "certsoc solve, a tiny LP": ["-m", "certsoc", "solve", ROOT / "examples" / "diet.mps"],
        "importing Clarabel and the SciPy it needs": ["-c", "import clarabel, scipy.sparse"],
    }
    table(["from start to exit", "wall s"], measure, commands.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=["interior", "cblib", "dimacs", "netlib", "startup"])
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared" / "corpus")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    corpus, jobs = arguments.corpus, arguments.jobs
    if arguments.sets != ["startup"] and not (corpus / "index.tsv").exists():
        parser.error(f"{corpus} holds no index.tsv; name the corpus with --corpus")
    for name in arguments.sets:
        print(f"\n### {name}")
        if name == "interior":
            beside_clarabel([next(corpus.glob(f"cbf/*/{each}.cbf*")) for each in INTERIOR.split()], "interior", jobs)
        elif name == "cblib":
            paths = sorted(corpus.glob("cbf/continuous/*")) + sorted(corpus.glob("cbf/relaxed/*"))
            growth(beside_clarabel(paths, "solve", jobs))
        elif name == "dimacs":
            paths = [
                path for path in sorted(corpus.glob("sedumi/*.mat*")) if not name_of(path).endswith(("old", "free"))
            ]
            beside_clarabel(paths, "solve", jobs)
        elif name == "netlib":
            netlib(corpus, jobs)
        elif name == "startup":
            startup()
        else:
            parser.error(f"there is no set {name}")


if __name__ == "__main__":
    main()
