"""No claim is vacuous in Coq: each kind is proved false of some problem."""

import re
from fractions import Fraction
from pathlib import Path

from certsoc.checker.verdict import CLAIMS
from certsoc.model.certificate import Certificate
from certsoc.writers.coq import claim_term

HERE = Path(__file__).resolve().parent
REFUTATIONS = (HERE / "Refutations.v").read_text()
# By theorem: a claim, and its numbers.
REFUTED = {
    "not_interior": ("interior", {}),
    "not_no_interior": ("no-interior", {}),
    "not_no_eps_interior": ("no-eps-interior", {"eps": Fraction(1, 2)}),
    "not_feasible": ("feasible", {}),
    "not_infeasible": ("infeasible", {}),
    "not_unbounded": ("unbounded", {}),
    "not_lower_bound": ("bounds", {"lower": 2}),
    "not_upper_bound": ("bounds", {"upper": 0}),
    "not_optimal_above": ("optimal", {"lower": 2, "upper": 2, "gap": 0}),
    "not_optimal_below": ("optimal", {"lower": 0, "upper": 0, "gap": 0}),
    "not_optimal_gap": ("optimal", {"lower": 0, "upper": 2, "gap": 0}),
    "not_feasible_nearby": ("feasible-nearby", {"within": Fraction(1, 10)}),
    "not_optimal_nearby": ("optimal-nearby", {"within": Fraction(1, 10), "lower": 0, "upper": 0, "gap": 0}),
}
TERMS = {name: claim_term(Certificate(claim, "", **numbers)) for name, (claim, numbers) in REFUTED.items()}
# x >= 1 and x <= -1, which a shift in a variable of its own making would bring together.
NEARLY_FEASIBLE = """
Definition P : problem :=
  {| maximise := false; goal := Polynomial [] [] 0; variable_cones := [Free]; row_cones := [Plus; Plus];
     constraints := [Polynomial [] [(0%N, 1)] (-1 # 1); Polynomial [] [(0%N, -1 # 1)] (-1 # 1)] |}.
Theorem not_nearly_feasible : ~ holds P (Nearby (1 # 1000000000000000000000000000000) Feasible).
Proof. now apply (apart_within (goal P)). Qed.
"""


def test_every_kind_of_claim_has_a_refutation():
    assert {claim for claim, _ in REFUTED.values()} == set(CLAIMS)
    definition = re.search(r"Inductive claim :=([^.]*)\.", (HERE.parent / "Claims.v").read_text())[1]
    assert {case.split()[0] for case in definition.split("|")} == {term.split()[0] for term in TERMS.values()}


def test_the_refutations_are_proved(with_proofs):
    statements = "".join(f"Check {name} : refutable ({term}).\n" for name, term in TERMS.items())
    names = re.findall(r"(?m)^Theorem (\w+)", REFUTATIONS + NEARLY_FEASIBLE)
    assumptions = f"Definition all := ({', '.join(names)}). Print Assumptions all."
    done = with_proofs(f"{REFUTATIONS}\nOpen Scope Q_scope.\n{statements}{NEARLY_FEASIBLE}{assumptions}")
    assert done.returncode == 0, done.stderr
    axioms = re.findall(r"(?m)^\S+", done.stdout.partition("Axioms:")[2])
    assert {axiom.split(".")[0] for axiom in axioms} == {"ClassicalDedekindReals", "FunctionalExtensionality"}
