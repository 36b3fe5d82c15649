"""certsoc beside its peers on the public sets, as Markdown.

    python benchmarks/corpus.py [--corpus FOLDER] [--gap 1e-8] [--skip NAME ...] [SET ...]

The sets are cblib, dimacs and startup, which run by default, and interior and netlib. The folder holds cbf/, sedumi/,
netlib/, netlib-infeas/ and index.tsv. The peers are Clarabel, and QSopt_ex's esolver.
docs/benchmarks.md has the method.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

import measure
from measure import MEASURABLE, ROOT, UNPROVED, best, geometric_mean, isolated, name_of, table

import certsoc

INTERIOR = (
    "sambal nb qssp30 nql30 chainsing_1000_1 chainsing_1000_3 sched_50_50_scaled conicip_1 conicip_2 pp-n10-d10 "
    "clay0203m sssd-strong-15-4 uflquad-nopsc-10-100"
)
GROWTH = [("chainsing_1000_1", "chainsing_10000_1"), ("chainsing_1000_3", "chainsing_10000_3"), ("nql30", "nql90")]
QSOPT_LIMIT = 20


def beside_clarabel(paths, question, **options):
    """Each side may use every core."""

    def ours(path):
        measure.use_all_cores()
        return measure.ours(question, certsoc.read(path), within=0.5, time_limit=600, **options)[0]

    def compare(path):
        own = isolated(lambda: ours(path))
        peer = isolated(lambda: measure.clarabel(certsoc.read(path), threads=0, within=0.5))
        cells = [name_of(path), own["status"], measure.about(own.get("upper"))]
        cells += map(own.get, ("iterations", "bits", "memory", "wall", "cpu"))
        return [*cells, peer["status"], peer["wall"], peer["cpu"], own["wall"] / peer["wall"]], (
            name_of(path),
            own,
            peer,
        )

    header, times = ["file", "status", "upper bound", "iterations", "bits", "MB"], ["wall s", "CPU s"]
    records = table([*header, *times, "Clarabel", *times, "wall ratio"], compare, paths)
    summary(records)
    return records


def summary(records):
    proved = [record for record in records if record[1]["status"] not in UNPROVED]
    counted = [record for record in proved if record[2]["wall"] >= MEASURABLE]
    print(f"Proved {len(proved)} of {len(records)}. The geometric mean of our time over Clarabel's:")
    for words, part in ((f"that take it {MEASURABLE} s or more", counted), ("proved", proved)):
        wall, cpu = (geometric_mean([own[key] / peer[key] for _, own, peer in part]) for key in ("wall", "cpu"))
        print(f"- over the {len(part)} files {words}: {wall:.2f} in wall time, {cpu:.2f} in CPU time")
    for ratio, name in sorted((own["wall"] / peer["wall"], name) for name, own, peer in counted)[-1:]:
        print(f"- the largest ratio among the first of those: {ratio:.1f}, on {name}")
    for name, own, _ in records:
        if own["status"] in UNPROVED:
            print(f"- {name}: {own.get('reason', 'crashed')}")


def growth(measured):
    records = {name: (own, peer) for name, own, peer in measured}

    def compare(pair):
        (own, peer), (own_large, peer_large) = (records[name] for name in pair)
        cells = [" to ".join(pair)]
        for key in ("wall", "memory"):
            factors = own_large[key] / own[key], peer_large[key] / peer[key]
            cells += [*factors, factors[0] / factors[1]]
        return cells, None

    pairs = [pair for pair in GROWTH if set(pair) <= set(records)]
    table(["growth", "time", "Clarabel's", "ratio", "memory", "Clarabel's", "ratio"], compare, pairs)


def qsopt(path):
    """Its CPU time includes reading the file. Past the limit it counts as the limit."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lp.mps").write_bytes(measure.unpacked(path))
        limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (QSOPT_LIMIT, QSOPT_LIMIT))
        solve = partial(subprocess.run, ["esolver", "lp.mps"], capture_output=True, cwd=folder, preexec_fn=limit)
        row, done = best(solve, most=1)
    return row | {"status": "unsolved" if done.returncode else "solved"}


def agrees(row, published):
    """With the published status, and with a published exact value to all but the last of its digits."""
    if row["status"] != published["status"] or published["basis"] != "published exact" or not published["objective"]:
        return row["status"] == published["status"]
    return abs(row["upper"] - Fraction(published["objective"])) <= abs(row["upper"]) * Fraction(1, 10**30)


def netlib(corpus, jobs):
    index = measure.published(corpus)

    def compare(path):
        own = isolated(lambda: measure.solved_file(path, gap=0, time_limit=60))
        peer = isolated(lambda: qsopt(path)) if shutil.which("esolver") else {"status": "absent", "cpu": 0.0}
        right = agrees(own, index[path])
        cells = [name_of(path), own["status"], "yes" if right else "no", own["cpu"], peer["status"], peer["cpu"]]
        return [*cells, own.get("peak"), own.get("size")], (own, peer, right)

    paths = sorted(corpus.glob("netlib/*.mps*")) + sorted(corpus.glob("netlib-infeas/*.mps*"))
    header = ["file", "status", "as published", "s", "QSopt_ex", "QSopt_ex s", "peak MB", "certificate kB"]
    records = table(header, compare, paths, jobs)
    ratios = [own["cpu"] / peer["cpu"] for own, peer, _ in records if peer["cpu"] >= 0.5]
    solved, exact = (
        sum(record[side]["status"] in ("solved", "optimal", "infeasible") for record in records) for side in (1, 0)
    )
    slowest, right = max(own["cpu"] for own, *_ in records), sum(right for *_, right in records)
    print(f"Solved exactly {exact} of {len(records)}, {right} as published, the slowest in {measure.cell(slowest)} s.")
    print(f"QSopt_ex solved {solved} within {QSOPT_LIMIT} s, and takes 0.5 s or more on {len(ratios)}.")
    print(f"On those the geometric mean of our time over its time is {geometric_mean(ratios):.2f}.")


def startup():
    installed = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as pip leaves it, with bytecode
    commands = {
        "certsoc solve, a tiny SOCP": ["-m", "certsoc", "solve", ROOT / "examples" / "fermat.cbf"],
        "certsoc solve, a tiny LP": ["-m", "certsoc", "solve", ROOT / "examples" / "diet.mps"],
        "importing Clarabel and the SciPy it needs": ["-c", "import clarabel, scipy.sparse"],
    }
    measure.print_header("from start to exit", "wall s")
    for name, command in commands.items():
        run = partial(subprocess.run, [sys.executable, *command], check=True, capture_output=True, env=installed)
        measure.print_row(name, best(run, most=5, within=60)[0]["wall"])
    row, _ = best(certsoc.solve, certsoc.read(ROOT / "examples" / "fermat.cbf"), most=100, within=0.5)
    print(f"\nIn a loop, examples/fermat.cbf is solved and checked in {1000 * row['wall']:.1f} ms.")


def main():
    parser = measure.start(__doc__)
    parser.add_argument("sets", nargs="*", default=["startup", "cblib", "dimacs"])
    parser.add_argument("--corpus", type=Path, default=measure.CORPUS)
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
            beside_clarabel([next(corpus.glob(f"cbf/*/{each}.cbf*")) for each in INTERIOR.split()], certsoc.interior)
        elif name in cones:
            paths = [path for pattern in cones[name] for path in sorted(corpus.glob(pattern))]
            paths = [path for path in paths if not name_of(path).endswith(("old", "free"))]  # other forms of the same
            paths = [path for path in paths if name_of(path) not in arguments.skip]
            records += beside_clarabel(paths, certsoc.solve, gap=arguments.gap)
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
