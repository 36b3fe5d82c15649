"""The problems on which float64 gives out, or nearly does, beside Clarabel at its defaults, as Markdown.

    python benchmarks/cliffs.py [--corpus FOLDER] [twins] [stretched] [scaled] [wall] [growth] [kernels]

Times include the check, and are the best of three where a run is short. Ratios are of wall times.
"""

import math
from functools import partial
from pathlib import Path

from measure import CORPUS, best, clarabel, ours, print_header, print_row, start, use_all_cores

import certsoc
from certsoc.numerics import kernels
from certsoc.study import generate, peers

SPARSE = {"blocks": 300, "density": 0.01}


def compare(name, question, problem, peer_problem, target):
    own, _ = ours(question, problem, within=8, time_limit=300)
    peer = min(clarabel(peer_problem, within=8)["wall"] for _ in range(2 if own["wall"] < 5 else 1))
    times = (f"{figure:.3g}" for figure in (own["wall"], own["cpu"], peer, own["wall"] / peer))
    print_row(name, own["status"], own["iterations"], own["bits"], *times, str(target))


def twins(_):
    for blocks, density, digits, target in ((100, 1, 6, 1.5), (100, 1, 100, 20), (450, 0.01, 30, 20)):
        for kind in ("interior", "empty"):
            recipe = {"kind": kind, "blocks": blocks, "dim": 4, "rows": 2 * blocks, "density": density}
            problem = generate("twins", digits=digits, **recipe).problem
            name = f"{'dense' if density == 1 else 'sparse'} {2 * blocks} x {4 * blocks + 1} twin, k = {digits}, {kind}"
            compare(name, certsoc.interior, problem, peers.margin_program(problem), target)


def beside_plain(family, digits, seeds, target, recipe=SPARSE):
    """Clarabel gets the same program with no stretch and no units."""
    for seed in seeds:
        problem, plain = (generate(family, digits=each, seed=seed, **recipe).problem for each in (digits, 0))
        name = f"`{family}`, {recipe['blocks']} blocks, {digits} digits, seed {seed}"
        compare(name, partial(certsoc.solve, gap="1e-6"), problem, plain, target)


def growth(_):
    """Ten times the blocks, with as many entries in a row."""
    for family, digits in (("optimal", 0), ("optimal", 8), ("scaled", 20)):
        beside_plain(family, digits, [0], "", {"blocks": 3000, "density": 0.001})


def wall(corpus):
    problem = certsoc.read(next(corpus.glob("cbf/*/db_shear_wall.cbf*")))
    compare("db_shear_wall, gap 1e-8", partial(certsoc.solve, gap="1e-8"), problem, problem, 15)


def kernel_speeds(_):
    """Nanoseconds for one operation on long numbers."""
    import numpy as np

    from certsoc.numerics.arithmetic import arithmetic_named
    from certsoc.numerics.linalg.ldl import SupernodalLdl

    print_header("bits", "add", "multiply", "divide", "dot", "dense product", "LDL' of order 600")
    rng, (row, col) = np.random.default_rng(0), np.triu_indices(600)
    ldl = SupernodalLdl(600, row, col)
    for bits in kernels.native.DTYPES:
        words = arithmetic_named("long", bits)
        x, y = words.from_floats(rng.normal(size=(2, 90_000))) / 3
        square, values = x.reshape(300, 300), words.from_floats(rng.normal(size=len(row)) + 600 * (row == col)) / 3
        jobs = [(partial(operation, x, y), len(x)) for operation in (np.add, np.multiply, np.divide, np.dot)]
        jobs += [(partial(words.product, square, square), 300**3), (partial(ldl.factor, values), ldl.products())]
        nanoseconds = [best(job, within=8)[0]["wall"] * 1e9 / count for job, count in jobs]
        print_row(bits, *(f"{each:.{max(0, 1 - math.floor(math.log10(each)))}f}" for each in nanoseconds))


SETS = {
    "twins": twins,
    "stretched": lambda _: beside_plain("optimal", 8, range(3), 20),
    "scaled": lambda _: beside_plain("scaled", 20, (0, 1, 41), 5),
    "wall": wall,
    "growth": growth,
    "kernels": kernel_speeds,
}

if __name__ == "__main__":
    use_all_cores()
    parser = start(__doc__)
    parser.add_argument("sets", nargs="*", default=["twins", "stretched", "scaled", "wall", "kernels"])
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    arguments = parser.parse_args()
    print(kernels.description())
    print_header("problem", "status", "iterations", "bits", "wall s", "CPU s", "Clarabel s", "ratio", "aim")
    for chosen in arguments.sets:
        SETS[chosen](arguments.corpus)
