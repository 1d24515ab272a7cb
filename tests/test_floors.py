"""The package's folders import one way, in the order of the table in docs/architecture.md."""

import ast
import graphlib
import re

from support.manual import ROOT

PACKAGE = ROOT / "team_solvers"
MANUAL = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
FLOORS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", MANUAL.partition("\n## ")[0], re.MULTILINE)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    """Yields the package's modules that a file names: in any function, and in `import_module`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names = re.findall(r"team_solvers[\w.]*", ast.unparse(node.args[0]))
        for name in names:
            found = name if name in MODULES else name.rpartition(".")[0]
            if found in MODULES:
                yield found


def floor(module):
    return FLOORS.index(f"{module}.__init__".split(".")[1])


def test_the_manual_lists_every_floor_and_the_top_holds_five_files():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {
        "__init__",
        "__main__",
        "checker",
        "errors",
        "result",
    }
    assert set(FLOORS) == {f"{module}.__init__".split(".")[1] for module in MODULES}


def test_no_import_points_upwards():
    pairs = [(module, other) for module, path in MODULES.items() for other in imported_by(path)]
    assert len(pairs) > len(MODULES)
    assert [(module, other) for module, other in pairs if floor(other) > floor(module)] == []


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imported_by(path)) - {module} for module, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_the_games_know_nothing_of_the_solvers():
    assert [name for path in (ROOT / "games").rglob("*.py") for name in imported_by(path)] == []
