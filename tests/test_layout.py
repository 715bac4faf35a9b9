"""The rules of the house that the import linter cannot see."""

import ast
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "pqexact"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}


def private_names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            yield node.name
        elif isinstance(node, (ast.Name, ast.Attribute)) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def private_names_used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
            yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pqexact"):
            yield from (alias.name for alias in node.names)


def borrowed_names(sources):
    trees = {name: ast.parse(source) for name, source in sources.items()}
    defined = {name: set(private_names_defined(tree)) for name, tree in trees.items()}
    ours = {name for names in defined.values() for name in names if re.match(r"_.*[^_]$", name)}
    return sorted(
        (module, name)
        for module, tree in trees.items()
        for name in set(private_names_used(tree)) & ours - defined[module]
    )


def test_no_module_uses_the_private_names_of_another():
    assert borrowed_names({"a": "def _f(): ...", "b": "a._f()"}) == [("b", "_f")]
    assert borrowed_names(SOURCES) == []


def test_only_the_arithmetic_knows_which_number_system_it_is():
    asks = re.compile(
        r"isinstance\(\w+, \(?(Enclosures|Exact|Balls|MpmathBalls|Rationals|Symbols)\b"
        r"|\.exact\b|\.grows\b|(arithmetic|system)(\.name)? (==|!=|in) [(\"]|NeedsSymbols"
    )
    outside = [name for name in SOURCES if not name.startswith(("arithmetic/", "numbers/"))]
    assert [name for name in outside if asks.search(SOURCES[name])] == []
