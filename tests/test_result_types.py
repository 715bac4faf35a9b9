"""Whatever a public call hands to a user has a public name, and says what it is."""

import ast
import inspect
import re
import sys
import typing
from collections import ChainMap

import pqexact as pq
from pqexact.numbers.kinds import Rational

NAMESPACES = pq, pq.symbolic, pq.symbolic.critical, pq.strategies
PUBLIC = [getattr(space, name) for space in NAMESPACES for name in space.__all__]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("pqexact.")


def is_class(x):
    return inspect.isclass(x) and is_ours(x)


MODULES = [module for name, module in sys.modules.items() if name.startswith("pqexact.")]
CLASSES = {name: x for module in MODULES for name, x in vars(module).items() if is_class(x)}


def calls(thing):
    """A function itself, or the public methods, properties and operators of a class."""
    if not inspect.isclass(thing):
        return [inspect.unwrap(thing)] if callable(thing) and is_ours(thing) else []
    members = (x for name, x in inspect.getmembers(thing) if not re.match(r"_(?!_.*__$)", name))
    functions = (getattr(x, "fget", None) or getattr(x, "func", x) for x in members)
    return [inspect.unwrap(f) for f in functions if inspect.isroutine(f) and is_ours(f)]


def annotations(thing):
    """Of what `thing` returns or holds, each with the module in which it was written."""
    for call in calls(thing):
        yield call.__annotations__.get("return"), call.__module__
    for base in filter(is_ours, getattr(thing, "__mro__", ())):
        for generic in vars(base).get("__orig_bases__", ()):
            yield from ((item, base.__module__) for item in getattr(generic, "__args__", ()))
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                yield getattr(annotation, "__forward_arg__", annotation), base.__module__


def classes_in(annotation, module):
    """Aliases are followed, and a name imported only for type checkers is looked for anywhere."""
    scope = ChainMap(vars(sys.modules[module]), CLASSES)
    if not isinstance(annotation, str):
        found = [annotation]
    else:
        nodes = ast.walk(ast.parse(annotation))
        names = (getattr(node, "id", getattr(node, "attr", None)) for node in nodes)
        found = [scope.get(name) for name in names]
    for x in found:
        found += [*typing.get_args(x), *filter(None, [typing.get_origin(x)])]
        found += x if isinstance(x, list) else []  # a Callable's parameters
    return set(filter(is_class, found))


def handed_out(things):
    return {x for thing in things for written in annotations(thing) for x in classes_in(*written)}


def test_every_result_type_is_exported():
    assert {pq.Law, pq.StoppedLaw, pq.Finding} <= handed_out([pq.Process, pq.Report])
    missing = handed_out(PUBLIC) - set(filter(inspect.isclass, PUBLIC))
    assert missing == {Rational}  # which only describes gmpy2's mpq to a type checker


def test_every_public_call_has_a_docstring():
    assert [thing for thing in PUBLIC if is_ours(thing) and not thing.__doc__] == []
    ours = [(thing, call.__name__) for thing in filter(is_class, PUBLIC) for call in calls(thing)]
    assert [x for x in ours if x[1][0] != "_" and not inspect.getdoc(getattr(*x))] == []
