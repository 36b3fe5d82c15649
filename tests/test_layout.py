"""`lint-imports` orders the packages. Within one, no module may lead back to itself either."""

import ast
from graphlib import TopologicalSorter

from support import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "certsoc").rglob("*.py")
}


def imported(path):
    """Also inside functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module in MODULES:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)


def test_there_is_no_import_cycle():
    order = list(TopologicalSorter({name: imported(path) for name, path in MODULES.items()}).static_order())
    assert order.index("certsoc.checker.verdict") < order.index("certsoc.stages.checked")


def test_each_package_has_a_folder_of_tests():
    packages = {path.parent.name for path in (ROOT / "certsoc").glob("*/__init__.py")}
    assert packages <= {folder.name for folder in (ROOT / "tests").iterdir() if any(folder.glob("**/test_*.py"))}
