"""Time against depth and size on twins, beside Clarabel's float solve of their max-margin program, as Markdown.

python benchmarks/twins.py [JOBS]
"""

import sys

from measure import clarabel, isolated, ours, table

from certsoc.study import generate
from certsoc.study.peers import margin_program

SIZES_AND_DEPTHS = [(100, 6), (100, 12), (100, 30), (100, 100), (100, 200), (25, 6), (25, 100), (50, 100), (200, 6)]


def measure(case):
    blocks, digits, kind = case

    def load():
        return generate("twins", kind=kind, blocks=blocks, dim=4, rows=2 * blocks, digits=digits).problem

    own, peer = isolated(ours, load, "interior"), isolated(clarabel, lambda: margin_program(load()))
    cells = [f"{2 * blocks} x {4 * blocks + 1}", digits, kind, own["status"], own.get("rounds"), own.get("bits")]
    return [*cells, own["seconds"], peer["seconds"], own["seconds"] / peer["seconds"], own.get("peak")], None


if __name__ == "__main__":
    header = ["size", "k", "twin", "status", "rounds", "bits", "s", "Clarabel s", "ratio", "peak MB"]
    cases = [(*case, kind) for case in SIZES_AND_DEPTHS for kind in ("interior", "empty")]
    table(header, measure, cases, int(sys.argv[1]) if sys.argv[1:] else 1)
