"""Proves semidefinite programs, beside CSDP's float solve of those in SDPA's format, as Markdown.

python benchmarks/sdplib.py FILE_OR_FOLDER... [--limit SECONDS] [--save RESULTS.jsonl]

Both times are CPU seconds and include reading the file, and certsoc's includes the check. With --save, each result is
appended as it comes, and a file that already has one is not run again.
"""

import argparse
import gzip
import json
import re
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from measure import geometric_mean, isolated, ours, table

import certsoc
import certsoc.newton.projectors.schur
from certsoc.numerals import exact_text, rational, rounded

NO_INTERIOR = ("gpp", "qap", "hinf", "inf")  # SDPLIB's families that lack an interior on one side, or nearly


def csdp(path, limit):
    if ".dat-s" not in path.name or not shutil.which("csdp"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        data = path.read_bytes()
        Path(folder, "problem").write_bytes(gzip.decompress(data) if path.suffix == ".gz" else data)
        times = []
        while len(times) < 3 and sum(times) < 1:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            try:
                done = subprocess.run(["csdp", "problem"], cwd=folder, capture_output=True, text=True, timeout=limit)
            except subprocess.TimeoutExpired:
                return {}
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    value = re.search(r"Dual objective value: (\S+)", done.stdout)
    return {"csdp": min(times), "value": value and value[1]}


def proved(path, limit):
    start = time.process_time()
    try:
        problem = certsoc.read(path)
    except certsoc.InputError:
        return {"status": "refused"}
    reading = time.process_time() - start
    row = ours(lambda: problem, "solve", gap="1e-6", time_limit=limit)
    for side in ("lower", "upper"):
        row[side] = row[side] if row[side] is None else exact_text(rounded(rational(row[side]), 9, up=side == "upper"))
    return row | {"seconds": row["seconds"] + reading}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120)
    parser.add_argument("--save", type=Path)
    given = parser.parse_args()
    lines = given.save.read_text().splitlines() if given.save and given.save.exists() else []
    saved = {row["name"]: row for row in map(json.loads, lines)}

    def measure(path):
        name = path.name.split(".")[0]
        if (row := saved.get(name)) is None:
            row = {"name": name} | isolated(proved, path, given.limit)
            row |= {} if row["status"] == "refused" else csdp(path, given.limit)
            if given.save:
                with given.save.open("a") as file:
                    print(json.dumps(row), file=file)
        row["is_proved"] = row["status"] not in ("undecided", "refused", "crashed")
        row["ratio"] = row["seconds"] / row["csdp"] if row["is_proved"] and "csdp" in row else None
        return [row.get(key) for key in columns], row

    columns = ["name", "status", "lower", "upper", "value", "rounds", "bits", "seconds", "csdp", "ratio", "peak"]
    header = ["problem", "status", "lower", "upper", "CSDP", "rounds", "bits", "s", "CSDP s", "ratio", "peak MB"]
    files = [file for path in given.paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    rows = table(header, measure, files)
    ratios = [row["ratio"] for row in rows if row["ratio"] and not row["name"].startswith(NO_INTERIOR)]
    print(f"{sum(row['is_proved'] for row in rows)} of {len(rows)} proved.")
    if ratios:
        print(f"{geometric_mean(ratios):.2f} times CSDP's time, on {len(ratios)} with an interior on both sides.")


if __name__ == "__main__":
    main()
