"""The rules of the house that the import linter cannot see."""

import ast
import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "pqexact"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}


def private_imports(source):
    imports = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom))
    names = (x.name for node in imports if node.module.startswith("pqexact") for x in node.names)
    return [name for name in names if re.match(r"_.*[^_]$", name)]


def test_no_module_imports_the_private_names_of_another():
    assert private_imports("from pqexact.a import _f, g") == ["_f"]
    assert [name for source in SOURCES.values() for name in private_imports(source)] == []


def test_only_the_arithmetic_knows_which_number_system_it_is():
    asks = re.compile(
        r"isinstance\(\w+, \(?(Enclosures|Exact|Balls|MpmathBalls|Rationals|Symbols)\b"
        r"|\.exact\b|\.grows\b|(arithmetic|system)(\.name)? (==|!=|in) [(\"]|NeedsSymbols"
    )
    inside = "linear/", "arithmetic/", "numbers/", "checks/survey.py"
    outside = [name for name in SOURCES if not name.startswith(inside)]
    assert [name for name in outside if asks.search(SOURCES[name])] == []


def test_no_two_classes_share_a_name():
    nodes = (node for source in SOURCES.values() for node in ast.walk(ast.parse(source)))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
