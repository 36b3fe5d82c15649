"""The trusted part stands alone, and a plain check loads little of it."""

import ast
import subprocess
import sys
from pathlib import Path

from support import ROOT

import certsoc

TRUSTED = ("exact", "model", "readers", "checker", "errors", "limits")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_trusted_part_imports_nothing_else_of_ours():
    package, allowed = ROOT / "certsoc", {f"certsoc.{name}" for name in TRUSTED}
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0].removesuffix(".py") in TRUSTED:
            ours = {".".join(name.split(".")[:2]) for name in imported(path) if name.split(".")[0] == "certsoc"}
            assert ours <= allowed, path


def test_checking_an_exact_certificate_loads_at_most_3500_lines(tmp_path):
    problem, proof = ROOT / "examples" / "fermat.cbf", tmp_path / "proof.json"
    certsoc.save_certificate(certsoc.solve(certsoc.read(problem), exact=True).certificate, proof)
    script = (
        "import sys, certsoc\n"
        "assert certsoc.check(certsoc.read(sys.argv[1]), sys.argv[2])\n"
        "for name, module in sys.modules.items():\n"
        "    if name.split('.')[0] == 'certsoc': print(module.__file__)"
    )
    done = subprocess.run([sys.executable, "-c", script, problem, proof], capture_output=True, text=True, check=True)
    lines = {name: Path(name).read_bytes().count(b"\n") for name in done.stdout.splitlines()}
    assert sum(lines.values()) <= 3500, lines
