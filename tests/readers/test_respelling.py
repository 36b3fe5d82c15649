"""Random problems in each format, spelled in many ways. RESPELLINGS=5000 runs the long form.

A spelling with one meaning gives the problem in silence. With a slip, it gives the problem, a warning or a refusal.
"""

import math
import os
import random
import re
import warnings

import numpy as np
import pytest
from respelling_linear import (
    NAMES,
    RARE_NAMES,
    Program,
    lp_text,
    mat_bytes,
    matlab_variables,
    meaning,
    mps_text,
    numeral,
    quarter,
    random_program,
)

from certsoc.errors import InputError
from certsoc.model.problem import Problem, conic_of
from certsoc.readers import parse_problem

SEEDS = range(int(os.environ.get("RESPELLINGS", 30)))
INTERVALS = {"F": (-math.inf, math.inf), "L+": (0, math.inf), "L-": (-math.inf, 0), "L=": (0, 0)}
STRAY = [*';,$%!?|"&(){}³±≠€…“•\xad\u200b\u2060\ufeff\xa0', " // why", " # why", r" \cdot 2", "&nbsp;"]
# Each is a pattern and what a person may type in its place, meaning the same.
LP_SLIPS = [
    (r" ?- ?", "\N{EN DASH}"),
    (r"-", "\N{SOFT HYPHEN}"),
    (r"(?m)$", ";"),
    (r"(?m)$", "."),
    (r"(?<=\d)\.(?=\d)", ","),
    (r"(?<=\d)(?=000\b)", ","),
    (r"(?<=\d)(?=000\b)", " "),
    (r"\n(?= \w+\n)", ", "),
    (r"<=", r"\\leq"),
    (r"<=", "&lt;="),
    (r"(?<=\d) +(?=[a-z])", r" \\times "),
    (r"(?<=\d) +([xy])\b", r"(\1)"),
    (r"\bx\b", "\N{CYRILLIC SMALL LETTER HA}"),
    (r"\by\b", "$y$"),
    (r" r\d:", ""),
    (r" r\d: *(.*) <= (\S+)", r" \2 >= \1"),
    (r"(?i)bounds\n", "Bounds: "),
    (r"(?i)(subject to|st)\n r0:", "Subject To constraints\n"),
]


def outcome(data):
    """The problem, or None if it is refused, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return parse_problem(data, "f"), [str(warning.message) for warning in caught]
        except InputError as error:
            return None, [str(error)]


def saved(rng, text):
    text = text.replace("\n", rng.choice(["\n", "\r\n", " \n"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def slipped(rng, text, slips=()):
    """With one of the slips in one place, or a stray character at the edge of a word."""
    pattern, replacement = rng.choice(slips) if slips and rng.random() < 0.6 else (None, None)
    if pattern and (found := list(re.finditer(pattern, text))):
        match = rng.choice(found)
        return text[: match.start()] + match.expand(replacement) + text[match.end() :]
    at = rng.choice([match.start() for match in re.finditer(r"(?<=\S)(?=\s)|(?<=\s)(?=\S)", text)])
    stray = rng.choice(STRAY)
    # Elsewhere these would begin a comment that hides data, in SDPA or in MPS.
    begins_comment = (stray in '%"' and text[at - 1] == "\n") or (stray == "$" and text[at - 1] in " \t")
    if stray[0] == " " or begins_comment:
        at = text.index("\n", at)
    return text[:at] + stray + text[at:]


def as_program(problem):
    conic, names = conic_of(problem), problem.variable_names
    terms = [{} for _ in range(problem.shape[0])]
    for i, j, value in zip(conic.a.row, conic.a.col, conic.a.entries.fractions(), strict=True):
        terms[i][names[j]] = value
    rows, columns = (
        [INTERVALS[cone] for cone, size in runs for _ in range(size)]
        for runs in (problem.row_cones, problem.variable_cones)
    )
    costs = (conic.c if problem.sense == "min" else -conic.c).fractions()
    return Program(
        problem.sense,
        dict(zip(names, costs, strict=True)),
        problem.constant,
        [(a, low - b, high - b) for a, b, (low, high) in zip(terms, conic.b.fractions(), rows, strict=True)],
        dict(zip(names, columns, strict=True)),
        [names[j] for j in problem.integers],
    )


def as_highs_reads(path):
    highspy = pytest.importorskip("highspy")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError, path.read_text()
    lp = highs.getLp()
    names, a, terms = lp.col_names_, lp.a_matrix_, [{} for _ in range(lp.num_row_)]
    for j, name in enumerate(names):
        for at in range(a.start_[j], a.start_[j + 1]):
            terms[a.index_[at]][name] = a.value_[at]
    return Program(
        "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min",
        dict(zip(names, lp.col_cost_, strict=True)),
        lp.offset_,
        list(zip(terms, lp.row_lower_, lp.row_upper_, strict=True)),
        dict(zip(names, zip(lp.col_lower_, lp.col_upper_, strict=True), strict=True)),
        [names[j] for j, kind in enumerate(lp.integrality_) if kind == highspy.HighsVarType.kInteger],
    )


@pytest.mark.parametrize(("write", "ending"), [(lp_text, "lp"), (mps_text, "mps")], ids=["lp", "mps"])
def test_highs_reads_the_same_problem(write, ending, tmp_path):
    for seed in SEEDS:
        rng = random.Random(seed)
        program = random_program(rng, rng.sample(NAMES, 3), ranges=ending == "mps")
        (path := tmp_path / f"f.{ending}").write_text(text := write(rng, program, portable=True))
        problem, said = outcome(text.encode())
        assert not said, text
        assert meaning(as_program(problem)) == meaning(as_highs_reads(path)) == meaning(program), text


@pytest.mark.parametrize(("write", "slips"), [(lp_text, LP_SLIPS), (mps_text, LP_SLIPS[:7])], ids=["lp", "mps"])
def test_a_linear_program(write, slips):
    for seed in SEEDS:
        rng = random.Random(seed)
        program = random_program(rng, rng.sample(NAMES + RARE_NAMES, rng.randint(1, 4)))
        problem, said = outcome(saved(rng, text := write(rng, program, portable=False)))
        assert all("this dash" in message or "also a variable" in message for message in said), text
        assert said or meaning(as_program(problem)) == meaning(program), text
        clean = write(rng, program, portable=True)
        for _ in range(8):
            problem, said = outcome(saved(rng, text := slipped(rng, clean, slips)))
            if write is mps_text and problem and set(problem.variable_names) != program.costs.keys():
                continue  # in MPS, all that stands between blanks is a name
            assert said or meaning(as_program(problem)) == meaning(program), text


def sparse_rows(rng, m, n):
    return [[rng.choice([0, quarter(rng)]) for _ in range(n)] for _ in range(m)]


def triangle(order):
    return [(i, j) for i in range(order) for j in range(i + 1)]


def random_cones(rng):
    return [(rng.choice(["F", "L+", "L-", "L=", "Q", "QR"]), rng.randint(2, 3)) for _ in range(rng.randint(1, 2))]


def cbf_file(rng):
    variables, rows, order = random_cones(rng), random_cones(rng), rng.randint(1, 3)
    n, m = (sum(size for _, size in cones) for cones in (variables, rows))
    entries = [rng.choice([(i, j), (j, i)]) for i, j in triangle(order)]
    a, (b,), (c,) = sparse_rows(rng, m + len(entries), n), sparse_rows(rng, 1, m + len(entries)), sparse_rows(rng, 1, n)
    sense, constant, integers = rng.choice(["min", "max"]), quarter(rng), rng.sample(range(n), rng.randint(0, 2))
    tables = {
        "OBJACOORD": [(j, value) for j, value in enumerate(c)],
        "ACOORD": [(i, j, a[i][j]) for i in range(m) for j in range(n)],
        "BCOORD": [(i, b[i]) for i in range(m)],
        "HCOORD": [(0, j, *entry, a[i][j]) for i, entry in enumerate(entries, m) for j in range(n)],
        "DCOORD": [(0, *entry, b[i]) for i, entry in enumerate(entries, m)],
    }
    blocks = [["VER", rng.randint(1, 4)], ["OBJSENSE", sense.upper()]]
    for keyword, size, cones in (("VAR", n, variables), ("CON", m, rows)):
        blocks.append([keyword, f"{size} {len(cones)}", *(f"{cone} {size}" for cone, size in cones)])
    blocks += [["INT", len(integers), *integers], ["PSDCON", 1, order], ["OBJBCOORD", numeral(rng, constant)]]
    blank = rng.choice([" ", "\t", "  "])
    for keyword, table in rng.sample(sorted(tables.items()), len(tables)):
        kept = [entry for entry in rng.sample(table, len(table)) if entry[-1] or rng.random() < 0.1]
        blocks.append([keyword, len(kept), *(blank.join([*map(str, at), numeral(rng, value)]) for *at, value in kept)])
    text = "".join("".join(f"{line}\n" for line in block) + rng.choice(["", "\n", "# a remark\n"]) for block in blocks)
    cones = {"variable_cones": variables, "row_cones": [*rows, ("PSD", len(entries))]}
    return text, Problem(a, b, c, sense=sense, constant=constant, integers=integers, **cones)


def sdpa_file(rng):
    n, sizes = rng.randint(1, 6), [rng.choice([-2, -1, 1, 2, 3]) for _ in range(rng.randint(1, 3))]
    places = [
        (block, *rng.choice([(i + 1, j + 1), (j + 1, i + 1)]))
        for block, size in enumerate(sizes, 1)
        for i, j in triangle(abs(size))
        if size > 0 or i == j
    ]
    f, c = sparse_rows(rng, len(places), n + 1), [quarter(rng) for _ in range(n)]
    f[0] = [quarter(rng) for _ in range(n + 1)]
    integers, mark = rng.sample(range(n), rng.randint(0, 1)), rng.choice('"*%')
    form, gap = rng.choice([("{}", " "), ("{{{}}}", ", "), ("({})", ",")])
    costs = [rng.choice([f"{float(value):+}", numeral(rng, value)]) for value in c]
    lines = [f"{mark} a remark", f"{n}{rng.choice(['', ' = mDIM'])}", f"{len(sizes)}{rng.choice(['', ' =nBLOCK'])}"]
    lines += [form.format(gap.join(map(str, sizes))), form.format(gap.join(costs))]
    for k in range(n + 1):
        for place, row in zip(places, f, strict=True):
            if row[k]:
                lines.append(" ".join(map(str, [k, *place, numeral(rng, row[k])])) + rng.choice(["", f" {mark} why"]))
    lines += [rng.choice(["*INTEGER", "*INTEGER*", "*INTEGERS"])]
    lines += [f"*{j + 1}{rng.choice(['', ' a remark'])}" for j in integers]
    cones = [("PSD", len(triangle(size))) if size > 0 else ("L+", -size) for size in sizes]
    problem = Problem([row[1:] for row in f], [-row[0] for row in f], c, row_cones=cones, integers=integers)
    return "\n".join([*lines, ""]), problem


TABLE_SLIPS = [(r"-(?=\d)", "\N{MINUS SIGN}"), (r"(?<=\d)\.(?=\d)", ","), (r"e-2", "*10^-2"), (r"e-2", " * 0.01")]
SDPA_SLIPS = [(r"\A. ", ""), (r"\*INTEGER", "* integer"), (r"(?m)^\*(?=\d)", "*x"), (r"(?m)^\*(?=\d)", "")]


@pytest.mark.parametrize(("make", "slips"), [(cbf_file, []), (sdpa_file, SDPA_SLIPS)], ids=["cbf", "sdpa"])
def test_a_cone_program(make, slips):
    for seed in SEEDS:
        rng = random.Random(seed)
        clean, expected = make(rng)
        problem, said = outcome(saved(rng, clean))
        assert all("could be an entry" in message for message in said), clean
        assert (problem.digest, problem.integers) == (expected.digest, expected.integers), clean
        for _ in range(8):
            problem, said = outcome(saved(rng, text := slipped(rng, clean, TABLE_SLIPS + slips)))
            assert said or (problem.digest, problem.integers) == (expected.digest, expected.integers), text


def test_an_sdpa_file_that_lacks_a_line_of_its_header():
    for seed in SEEDS:
        lines = sdpa_file(random.Random(seed))[0].split("\n")
        for missing in range(1, 5):
            text = "\n".join(lines[:missing] + lines[missing + 1 :])
            assert outcome(text.encode())[1], text


def test_a_linear_program_in_matlab():
    for seed in SEEDS:
        rng = random.Random(seed)
        program = random_program(rng, [f"x{j + 1}" for j in range(rng.randint(1, 4))])
        program.sense = "min"
        problem, said = outcome(mat_bytes(rng, matlab_variables(rng, program)))
        assert not said and meaning(as_program(problem)) == meaning(program), seed


def test_a_cone_program_in_matlab():
    for seed in SEEDS:
        rng = random.Random(seed)
        sizes = {"f": rng.randint(0, 2), "l": rng.randint(1, 2), "q": rng.randint(2, 3), "r": 3, "s": rng.randint(1, 3)}
        order, scalars = sizes["s"], sum(sizes.values()) - sizes["s"]
        whole = np.array(sparse_rows(rng, rng.randint(2, 4), scalars + order**2), dtype=float)  # c, and then A
        squares = whole[:, scalars:].reshape(-1, order, order)
        traces = [squares[:, i, j] + squares[:, j, i] if i != j else squares[:, i, i] for i, j in triangle(order)]
        folded, b = np.column_stack([whole[:, :scalars], *traces]), [quarter(rng) for _ in whole[1:]]
        cones = [(cone, sizes[key]) for key, cone in (("f", "F"), ("l", "L+"), ("q", "Q"), ("r", "QR")) if sizes[key]]
        expected = Problem(folded[1:], [-side for side in b], folded[0], variable_cones=[*cones, ("PSD", len(traces))])
        variables = {rng.choice(["A", "At"]): rng.choice([whole[1:], whole[1:].T]), "b": b, "c": whole[0], "K": sizes}
        problem, said = outcome(mat_bytes(rng, variables))
        assert not said and problem.digest == expected.digest, seed
        # Without K, equations cannot be told from linprog's inequalities.
        assert outcome(mat_bytes(rng, {"A": whole[1:], "b": b, "c": whole[0]}))[1], seed
