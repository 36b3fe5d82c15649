"""Mutation testing of the checker: python proofs/attacks/mutate.py [MODULE ...] [--only TEXT] [--tests PATTERN ...]

Makes one small change at a time, in the memory of a forked process, and runs the tests that reach the changed function.
No file is changed. survivors.tsv lists the mutants that weaken no rule, each with the reason, and those are not run.
Exits with 1 if any other mutant survives, or if the list names one that no longer exists.
"""

import argparse
import ast
import copy
import gc
import importlib
import inspect
import os
import pickle
import resource
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parents[2]
PACKAGE, SURVIVORS = ROOT / "certsoc", Path(__file__).with_name("survivors.tsv")
MODULES = ["checker/*.py", "model/cones/*.py", "model/conic.py", "model/faces.py", "model/homogeneous.py"]
MODULES += ["exact/dense.py", "exact/symmetric.py"]
TESTS = ["checker/test_*.py", "exact/test_*.py", "model/test_*.py", "results/test_rejections.py"]
REASONS = ("equivalent", "stricter", "message", "resources")
PRELOADED = ["flint", "gmpy2", "numpy", "qdldl", "scipy.sparse"]
# These only choose how to compute something that is then checked.
UNMUTATED = {"is_dense", "approx_cholesky", "_is_sparse", "approx_whitening", "_long_whitening", "_unbalanced"}
# The keywords of these only say why a certificate is rejected.
REJECTING = ("require", "Rejected", "within")
# These only count work.
COUNTING = ("spend", "_spend", "earn", "counted.spend")
UNMUTATED |= {"_spend_on_product", "_sampled_length", "_least_factor_cost"}

OPERATORS = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq, ast.LtE, ast.GtE],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
OPPOSITES = {"any": "all", "all": "any", "max": "min", "min": "max", "zeros": "ones", "ones": "zeros"}


@dataclass(frozen=True)
class Mutant:
    module: str
    scope: str
    line: int
    name: str  # holds no line number, so that it outlasts edits elsewhere
    source: str


def replacements(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: object) -> ast.AST:
        return type(node)(**dict(ast.iter_fields(node)) | fields)

    match node:
        case ast.Compare(ops=[ast.Eq()], comparators=[ast.Constant(str())]):  # the order of strings means nothing
            yield changed(ops=[ast.NotEq()])
        case ast.Compare(ops=ops):
            for place, op in enumerate(ops):
                for other in OPERATORS[type(op)]:
                    yield changed(ops=[*ops[:place], other(), *ops[place + 1 :]])
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign():
            yield from (changed(op=other()) for other in OPERATORS.get(type(node.op), []))
            if isinstance(node, ast.BoolOp):
                yield from node.values
            elif isinstance(node, ast.AugAssign):
                yield ast.Pass()
            elif type(node.op) in OPERATORS:
                yield from (node.left, node.right)
        case ast.UnaryOp(operand=operand) | ast.Call(func=ast.Name("abs"), args=[operand]):
            yield operand
        case ast.Call(func=ast.Attribute(value, "dual" | "homogeneous"), args=[]):
            yield value
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Attribute(attr=name) if name in OPPOSITES:
            yield changed(attr=OPPOSITES[name])
        case ast.Name(name) if name in OPPOSITES:
            yield changed(id=OPPOSITES[name])
        case ast.If() | ast.IfExp():
            yield from (changed(test=ast.Constant(True)), changed(test=ast.Constant(False)))
        case ast.Expr(ast.Call()) | ast.Raise() | ast.Assign():
            yield ast.Pass()


def sites(node: ast.AST, scope: str) -> Iterator[tuple[ast.AST, str]]:
    """The nodes that may change, each with its function. Annotations and messages are left out."""
    if isinstance(node, ast.JoinedStr | ast.arg) or getattr(node, "name", "") in UNMUTATED:
        return
    if isinstance(node, ast.keyword) and node.arg == "strict":  # of zip, which only asserts
        return
    if isinstance(node, ast.Expr) and ast.unparse(node).startswith(COUNTING):
        return
    if isinstance(node, ast.If) and ast.unparse(node.test).startswith("is_counting()"):
        return
    scope = node.name if isinstance(node, ast.FunctionDef) else scope
    yield node, scope
    for field in ("annotation", "returns", "decorator_list"):
        if getattr(node, field, None):
            node = copy.copy(node)
            setattr(node, field, None)
    is_rejecting = isinstance(node, ast.Call) and ast.unparse(node.func) in REJECTING
    for child in node.args if is_rejecting else ast.iter_child_nodes(node):
        yield from sites(child, scope)


def mutants(module: str) -> Iterator[Mutant]:
    source = (PACKAGE / module).read_bytes()
    tree, seen = ast.parse(source), Counter[str]()
    starts = [0, 0]
    for line in source.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    for node, scope in sites(tree, "module"):
        if scope == "module" and isinstance(node, ast.Assign):  # a loaded name cannot be undefined
            continue
        for new in replacements(node):
            begin, end = starts[node.lineno] + node.col_offset, starts[node.end_lineno] + node.end_col_offset
            text = ast.unparse(ast.fix_missing_locations(new))
            if isinstance(node, ast.If):  # only its test changes, since it may be an elif
                begin = starts[node.test.lineno] + node.test.col_offset
                end, text = starts[node.test.end_lineno] + node.test.end_col_offset, ast.unparse(new.test)
            old = " ".join(source[begin:end].decode().split())
            name = f"{scope}: {old[:70]} => {text[:70]}"
            seen[name] += 1
            text = text if isinstance(new, ast.Pass | ast.AugAssign) else f"({text})"
            mutated = source[:begin].decode() + text + source[end:].decode()
            yield Mutant(module, scope, node.lineno, f"{name} #{seen[name]}" if seen[name] > 1 else name, mutated)


def install(path: str, source: str) -> None:
    """Gives the loaded functions their mutated code, so that every reference to them sees it."""
    module = importlib.import_module("certsoc." + path.removesuffix(".py").replace("/", "."))
    fresh = {"__name__": module.__name__}
    exec(compile(source, module.__file__, "exec"), fresh)
    for name, new in fresh.items():
        old = getattr(module, name, None)
        if inspect.isclass(new) and new is not old:
            for member, value in vars(new).items():
                if not transplant(vars(old)[member], value) and isinstance(value, int):
                    setattr(old, member, value)
        elif not transplant(old, new):
            setattr(module, name, new)


def transplant(old: object, new: object) -> bool:
    old, new = (inspect.unwrap(getattr(part, "func", getattr(part, "fget", part))) for part in (old, new))
    if inspect.isfunction(new):
        old.__code__, old.__defaults__, old.__kwdefaults__ = new.__code__, new.__defaults__, new.__kwdefaults__
    return inspect.isfunction(new)


def in_child(task: Callable[[], object]) -> object:
    """The result of a task in a forked process, or "crash" if it fails, hangs or takes all memory."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
            resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
            warnings.simplefilter("ignore")
            with open(writer, "wb") as pipe:
                pickle.dump(task(), pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else "crash"


def passes(test: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(test, log=False))


def calls_of(test: pytest.Item) -> set[tuple[str, str]]:
    called = set()
    sys.settrace(lambda frame, *_: called.add(frame.f_code))
    passed = passes(test)
    sys.settrace(None)
    assert passed
    return {(code.co_filename, code.co_name) for code in called if code.co_filename.startswith(str(PACKAGE))}


def control(modules: set[str], tests: list[pytest.Item]) -> dict[str, set[tuple[str, str]]]:
    """The functions that each test calls. Shows too that installing unchanged code fails no test."""
    for module in modules:
        install(module, (PACKAGE / module).read_text(encoding="utf-8"))
    return {test.nodeid: calls_of(test) for test in tests}


def first_failure(mutant: Mutant, tests: list[pytest.Item]) -> str | None:
    install(mutant.module, mutant.source)
    return next((test.nodeid for test in tests if not passes(test)), None)


class Run:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, every: list[Mutant]) -> None:
        self.every, self.survivors = every, list[Mutant]()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        calls = in_child(partial(control, {mutant.module for mutant in self.every}, session.items))
        if session.testsfailed or not isinstance(calls, dict):
            pytest.exit("the tests fail without a mutation", 2)
        gc.freeze()  # or each child's collector would copy every page
        last_kill = dict.fromkeys(calls, -1)
        for number, mutant in enumerate(self.every):
            compile(mutant.source, mutant.module, "exec")  # a syntax error must not count as a kill
            function = (str(PACKAGE / mutant.module), mutant.scope)
            tests = [test for test in session.items if mutant.scope == "module" or function in calls[test.nodeid]]
            # The last killers first, and otherwise the tests that run little code.
            tests.sort(key=lambda test: (-last_kill[test.nodeid], len(calls[test.nodeid])))
            if killer := in_child(partial(first_failure, mutant, tests)):
                last_kill[killer] = number
            else:
                self.survivors.append(mutant)
                print(f"SURVIVES at line {mutant.line}\t{mutant.module}\t{mutant.name}", flush=True)
        return True


def listed(modules: list[str]) -> set[tuple[str, str]]:
    rows = [line.split("\t") for line in SURVIVORS.read_text(encoding="utf-8").splitlines()[1:]]
    for row in rows:
        if len(row) != 3 or row[2].split(":")[0] not in REASONS:
            raise SystemExit(f"{SURVIVORS.name}: expected a module, a mutant and one of {REASONS}, in {row}")
    return {(module, name) for module, name, _ in rows if module in modules}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=MODULES, help="patterns below certsoc/, as checker/ledger.py")
    parser.add_argument("--only", default="", metavar="TEXT", help="run the mutants whose names hold this text")
    parser.add_argument("--tests", nargs="+", default=TESTS, metavar="PATTERN", help="below tests/")
    options = parser.parse_args()
    modules = [path.relative_to(PACKAGE).as_posix() for name in options.modules for path in sorted(PACKAGE.glob(name))]
    every, harmless = [mutant for module in modules for mutant in mutants(module)], listed(modules)
    run = Run([m for m in every if (m.module, m.name) not in harmless and options.only in m.name])
    if not run.every:
        parser.error("there is nothing to mutate")
    stale = harmless - {(mutant.module, mutant.name) for mutant in every}
    for module, name in sorted(stale):
        print(f"LISTED, BUT NO SUCH MUTANT\t{module}\t{name}")
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    sys.path.insert(0, str(ROOT))
    for name in PRELOADED:
        importlib.import_module(name)
    tests = [str(path) for name in options.tests for path in sorted((ROOT / "tests").glob(name))]
    if status := pytest.main(["-qqs", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", *tests], plugins=[run]):
        return status
    print(f"{len(run.every) - len(run.survivors)} killed, {len(harmless)} listed, {len(run.survivors)} not listed")
    return int(bool(run.survivors or stale))


if __name__ == "__main__":
    sys.exit(main())
