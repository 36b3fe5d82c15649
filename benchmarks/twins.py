"""Time against digits and size on twins, beside Clarabel's float solve of their max-margin program, in CPU seconds."""

from measure import clarabel, isolated, ours, start, table

import certsoc
from certsoc.study import generate, peers

BLOCKS_AND_DIGITS = [(100, 6), (100, 12), (100, 30), (100, 100), (100, 200), (25, 6), (25, 100), (50, 100), (200, 6)]


def measure(case):
    blocks, digits, kind = case

    def load():
        return generate("twins", kind=kind, blocks=blocks, dim=4, rows=2 * blocks, digits=digits).problem

    own = isolated(lambda: ours(certsoc.interior, load())[0])
    peer = isolated(lambda: clarabel(peers.margin_program(load())))
    cells = [f"{2 * blocks} x {4 * blocks + 1}", digits, kind, own["status"], own.get("iterations"), own.get("bits")]
    return [*cells, own["cpu"], peer["cpu"], own["cpu"] / peer["cpu"], own.get("peak")], None


if __name__ == "__main__":
    parser = start(__doc__)
    parser.add_argument("jobs", nargs="?", type=int, default=1)
    header = ["size", "k", "twin", "status", "iterations", "bits", "s", "Clarabel s", "ratio", "peak MB"]
    cases = [(*case, kind) for case in BLOCKS_AND_DIGITS for kind in ("interior", "empty")]
    table(header, measure, cases, parser.parse_args().jobs)
