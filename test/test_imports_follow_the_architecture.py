import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = [line for line in (ROOT / "docs" / "architecture.md").read_text().splitlines() if line.startswith("| `")]
ORDER = [name for line in TABLE for name in re.findall(r"`(\w+)(?:\.py|/)`", line.split("|")[1])]


def imports():
    """(the package's part, a module that it imports, the file)."""
    for path in (ROOT / "phdpmb_ros").rglob("*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, (ast.Import, ast.ImportFrom)) and part != "__init__":
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, prefix + alias.name, path.name) for alias in node.names)


def test_each_part_imports_only_from_those_before_it_on_the_page():
    assert {part for part, _, _ in imports()} == set(ORDER) - {"errors"}
    ours = [(part, name.split(".")[1], file) for part, name, file in imports() if name.startswith("phdpmb_ros.")]
    assert [each for each in ours if ORDER.index(each[1]) > ORDER.index(each[0])] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports for types alone, and those inside functions, count too."""
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("phdpmb_ros/**/*.py")}
    modules = {name.removesuffix(".__init__"): path for name, path in modules.items()}
    needs = {
        name: {
            f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in modules else node.module
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for name, path in modules.items()
    }
    assert set(modules) <= set(TopologicalSorter(needs).static_order())


def test_only_the_node_imports_rclpy():
    assert {part for part, name, _ in imports() if name.startswith("rclpy")} == {"node"}
