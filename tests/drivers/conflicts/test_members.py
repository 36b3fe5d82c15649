"""The members that a conflict names are handed to z3 as the file wrote them, with nothing else."""

import random

import pytest
import z3
from scipy.io import savemat
from support import CASES

import certsoc

NAMES = "wxyz"


def random_file(rng):
    """Its text, and what each possible member of a conflict says."""
    v, rows, bounds, members, signs = {name: z3.Real(name) for name in NAMES}, [], [], {}, {}
    for name in NAMES:
        lower, upper = rng.choice([(0, None), (0, None), (1, None), (0, 2), (None, 0), (None, -1), (-2, 2), (1, 1)])
        lower, upper = (None, None) if name == "w" else (lower, upper)
        bounds.append(f"{'-inf' if lower is None else lower} <= {name} <= {'+inf' if upper is None else upper}")
        signs[name] = 1 if lower in (0, 1) else -1 if upper in (0, -1) else 0
        if lower is not None:
            members[f"the lower bound of {name}"] = v[name] >= lower
            members[f"the fixed value of {name}"] = v[name] == lower
        if upper is not None:
            members[f"the upper bound of {name}"] = v[name] <= upper
    heads = [name for name in NAMES if signs[name]]
    for index in range(rng.randint(1, 2) if len(heads) > 1 else 0):
        p, q = rng.sample(heads, 2)
        w, head, other, sign = v["w"], v[p], v[q], signs[p] * signs[q]
        text, members[f"row q{index}"] = rng.choice(
            [
                (f"[ w^2 - {p}^2 ] <= 0", w * w <= head * head),
                (f"[ {q}^2 + w^2 - 4 {p}^2 ] <= 0", other * other + w * w <= 4 * head * head),
                (f"[ w^2 {-2 * sign:+} {p} * {q} ] <= 0", w * w <= 2 * sign * head * other),
                (f"[ {p}^2 - w^2 ] >= 1", head * head - w * w >= 1),
                (f"[ w^2 + {p}^2 ] <= 1", w * w + head * head <= 1),
            ]
        )
        rows.append(f"q{index}: {text}")
    for index in range(rng.randint(2, 3)):
        terms, side = (
            {name: rng.choice([-1, 1, 2]) for name in rng.sample(NAMES, rng.randint(1, 2))},
            rng.randint(-3, 3),
        )
        total = sum(weight * v[name] for name, weight in terms.items())
        relation, members[f"row r{index}"] = rng.choice(
            [("<=", total <= side), (">=", total >= side), ("=", total == side)]
        )
        rows.append(f"r{index}: {' '.join(f'{weight:+} {name}' for name, weight in terms.items())} {relation} {side}")
    return "\n".join(["Minimize", "obj: w + x + y + z", "Subject To", *rows, "Bounds", *bounds, "End", ""]), members


def holds(conditions):
    solver = z3.SolverFor("QF_NRA")
    solver.add(conditions)
    return {"sat": True, "unsat": False}[str(solver.check())]


@pytest.mark.parametrize("irreducible", [False, True])
def test_random_files_with_cones_written_as_quadratic_rows(irreducible, tmp_path):
    rng, path, curved = random.Random(5), tmp_path / "model.lp", 0
    while curved < 20:
        text, members = random_file(rng)
        path.write_text(text)
        if holds([member for name, member in members.items() if "fixed" not in name]):
            continue
        result = certsoc.solve(certsoc.read(path), conflict=irreducible)
        assert (result.status, result.reason) == ("infeasible", None), text
        named = [members[name] for name in result.conflict]
        assert not holds(named), text
        if irreducible:
            assert all(holds(named[:place] + named[place + 1 :]) for place in range(len(named))), text
        curved += any(name.startswith("row q") for name in result.conflict)


@pytest.mark.parametrize("irreducible", [False, True])
def test_the_bound_that_makes_a_row_a_cone(irreducible):
    result = certsoc.solve(certsoc.read(CASES / "faults" / "hidden_sign.lp"), conflict=irreducible)
    assert sorted(result.conflict) == ["row cap", "row cone", "the lower bound of t"]


def test_that_bound_is_left_out_where_a_row_implies_it(tmp_path):
    rows = "cone: [ x^2 - t^2 ] <= 0\n one: t = 1\n far: x >= 2"
    (tmp_path / "model.lp").write_text(f"Minimize\n obj: x\nSubject To\n {rows}\nEnd\n")
    result = certsoc.solve(certsoc.read(tmp_path / "model.lp"), conflict=True)
    assert sorted(result.conflict) == ["row cone", "row far", "row one"] and result.reason is None


def test_a_cone_of_its_own_section_has_its_name(tmp_path):
    lines = ["NAME", "ROWS", " N cost", " G far", "COLUMNS", " t cost 1", " x far 1", "RHS", " rhs far 2", "BOUNDS"]
    lines += [" UP bnd t 1", "CSECTION ball 0 QUAD", " t", " x", "ENDATA", ""]
    (tmp_path / "model.mps").write_text("\n".join(lines))
    result = certsoc.solve(certsoc.read(tmp_path / "model.mps"), conflict=True)
    assert result.conflict == ["row far", "the upper bound of t", "cone ball"]


def test_the_members_keep_their_names_as_data_and_are_escaped_in_sentences():
    problem = certsoc.Problem([[1]], [1], variable_cones=[("L+", 1)], row_names=["cap\x1b"])
    result = certsoc.solve(problem)
    assert "row cap\x1b" in result.conflict and "  row cap\\x1b" in result.lines


@pytest.mark.parametrize("idle_rows", [0, 4])
def test_a_cone_of_variables_is_not_named_after_a_row(idle_rows, tmp_path):
    """The first row says that a matrix has -1 on its diagonal."""
    a, b = [[0.0], *[[1.0]] * idle_rows], [-1.0, *[0.0] * idle_rows]
    matrix = {"bardim": [2.0], "bara": {"subi": [1.0], "subj": [1.0], "subk": [1.0], "subl": [1.0], "val": [1.0]}}
    rows = {"a": a, "blc": b, "buc": b}
    savemat(tmp_path / "model.mat", {"prob": {"c": [0.0], **rows, **matrix}})
    result = certsoc.solve(certsoc.read(tmp_path / "model.mat"))
    assert result.conflict == ["row r1", "the cone PSD from variable x2 to variable x4"]
