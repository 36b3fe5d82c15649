"""Fuzzes a reader: every input must give a result or an InputError, quickly and in little memory.

    python proofs/attacks/fuzz.py lp|mps|cbf|sdpa|mat|solution|certificate [-max_total_time=120] [SEED FOLDER ...]

Options go to libFuzzer, which saves a failing input in the current folder. Give that file instead of a folder to run
it again. Solutions are also tried on the .mps files among the seeds. Needs atheris.
"""

import contextlib
import io
import os
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import scipy.io
import scipy.sparse

with atheris.instrument_imports(include=["certsoc"]):
    from certsoc.errors import InputError, InputWarning
    from certsoc.model.problem import Problem, conic_of
    from certsoc.readers import parse_problem, read
    from certsoc.readers.certificate import parse_certificate
    from certsoc.readers.text import unpack
    from certsoc.results.report import report_of
    from certsoc.solutions.check import check_solution
    from certsoc.solutions.formats import parse_solution
    from certsoc.writers.cbf import cbf_text

TESTS = Path(__file__).resolve().parents[2] / "tests"
LINEAR = """NAME          SEED
OBJSENSE
    MAX
ROWS
 N  c
 L  r
 G  s
 E  t
COLUMNS
    m         'MARKER'                 'INTORG'
    x         c                  1.5   r                    1
    m         'MARKER'                 'INTEND'
    y         s                 2e-1   t                  1D1
    z         c                   -1   t                  2/3
RHS
    b         c                    1   s                   -1
RANGES
    b         t                   -2
BOUNDS
 UP b         x                    4
 FR b         z
"""
CURVED = [
    "CSECTION k 0 RQUAD\n x\n y\n z\n",
    "QUADOBJ\n x x -2\n x y 1\n y y -2\n",
    "QCMATRIX s\n x x -1\n y y -3\n",
    "ROWS\n L q\nQCMATRIX q\n x y -1\n y x -1\n z z 3\n",
]
ALGEBRAIC = """min
 c: 2 x - y[1] + [ x^2 + 2 x * z + 3 z * z ] / 2 + 1
st
 r: -1 <= x + 2/3 y[1] - 1 <= inf
 -z + [ - x ^ 2 ] >= -1e1
bounds
 -inf <= z <= 4
 y[1] free
 x = 1
gen
 x
bin z
end
"""
ANSWERS = [
    "Optimal - objective value 1.5\n 0 r 1 0.5\n** 0 x 1 0\n 1 y 0.5 0\n",
    "# Objective value = 1\nx 1\ny 0.5\nz -1e-3\n",
    "solution status: optimal solution found\nobjective value: 1\nx 1 (obj:1.5)\n",
    "PRIMVAR\n1\n2\n3\n\nDUALVAR\n0\n1\n0\n",
    "name;value\nx;1,5\ny;2\nz;0\n",
    '{"x": [1, 0.5, "2/3"], "y": [0, 1, 0]}',
]


def problem(data):
    result = parse_problem(unpack(data), "input")
    copy = parse_problem(cbf_text(result).encode(), "copy")
    assert copy.digest == result.digest or conic_of(result).rows.matrices.any()  # CBF puts those rows last


def refusing(target):
    def run(data):
        try:
            target(data)
        except InputError as error:
            assert error.source != "copy", "certsoc cannot read what it wrote"
            assert str(error)

    return run


def cbf():
    cones = {"variable_cones": [("F", 1), ("PSD", 3)], "row_cones": [("L=", 1), ("PSD", 1)]}
    matrices = Problem([[1, 2, 3, 4], [5, 0, 0, 0]], [6, 7], **cones)
    return problem, [cbf_text(matrices).encode(), *(path.read_bytes() for path in TESTS.glob("*/*.cbf"))]


def mps():
    texts = [LINEAR.replace("x ", "x 1").replace("x 1 ", "x 1"), *(LINEAR + section for section in ["", *CURVED])]
    return problem, [f"{text}ENDATA\n".encode() for text in texts]


def lp():
    return problem, [ALGEBRAIC.encode(), *(path.read_bytes() for path in TESTS.glob("cases/tools/*.lp"))]


def sdpa():
    text = (TESTS / "cases/sdpa/small.dat-s").read_bytes()
    return problem, [text, text + b"*INTEGER\n*1\n"]


def mat():
    seeds, a = [], scipy.sparse.csc_array([[1, 0, 0.5, 0, 0, 2], [0, 3, 0, 0, 1, 0]])
    sedumi = {"b": [1, 2], "c": 0, "K": {"f": 1, "l": 1, "q": [2], "r": 2}}
    trace = {"subj": [1, 1], "subk": [1, 2], "subl": [1, 1], "val": [1, 0.5]}
    forms = [
        sedumi | {"A": a},
        sedumi | {"At": a.T.toarray(), "ub": range(6)},
        sedumi | {"A": a, "K": {"l": 2, "s": 2}},
        {"Problem": {"A": a, "b": [1, 2], "aux": {"lo": [-1e30] * 6, "hi": range(6), "z0": 1}}},
        {"f": range(6), "A": a, "b": [1, 2], "Aeq": a, "beq": [0, 1], "intcon": [2]},
        {"a": a, "blc": [0, 1], "buc": [1, 1], "bardim": 2, "barc": trace, "bara": trace | {"subi": [1, 2]}},
    ]
    for variables, compress in [*((form, False) for form in forms), (forms[0], True)]:
        scipy.io.savemat(file := io.BytesIO(), variables, do_compression=compress)
        seeds.append(file.getvalue())
    return problem, seeds


def solution():
    problems = [parse_problem(f"{LINEAR}{section}ENDATA".encode(), "seed") for section in ("", "".join(CURVED))]
    problems.append(parse_problem(cbf_text(problems[0]).encode(), "seed"))
    problems.append(read(TESTS / "cases/sdpa/small.dat-s"))
    problems += [read(path) for folder in filter(os.path.isdir, sys.argv[2:]) for path in Path(folder).glob("*.mps")]

    def target(data):
        for model in problems:
            with contextlib.suppress(InputError):
                str(check_solution(model, parse_solution(data, "input", model)))

    return target, [*(text.encode() for text in ANSWERS), *(path.read_bytes() for path in TESTS.glob("cases/sdpa/*"))]


def certificate():
    problems = {model.digest: model for model in map(read, (TESTS / "samples").glob("*.cbf"))}

    def target(data):
        found = parse_certificate(data, "input")
        str(report_of(problems.get(found.digest, next(iter(problems.values()))), found))

    return target, [path.read_bytes() for path in (TESTS / "samples").glob("*.json")]


def main():
    targets = {target.__name__: target for target in (lp, mps, cbf, sdpa, mat, solution, certificate)}
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(__doc__)
    os.environ["CERTSOC_MAX_DIMENSION"] = "10000"  # a header within the default may rightly ask for gigabytes
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", InputWarning)
    target, seeds = targets[sys.argv[1]]()
    folder = Path(tempfile.gettempdir()) / f"certsoc-fuzz-{sys.argv[1]}"  # kept, so that runs build on each other
    folder.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
    corpus = [] if any(map(os.path.isfile, sys.argv[2:])) else [str(folder)]
    atheris.Setup([sys.argv[0], "-timeout=20", "-max_len=6000", *corpus, *sys.argv[2:]], refusing(target))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
