"""The mutants of a source file: mutmut's operators, applied inside every function and method.

mutmut's own runner passes over decorated functions, which here hold much of the mathematics.
"""

import __future__

import ast
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import takewhile
from operator import eq
from pathlib import Path

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

from tools.forking import plain_function

_TOKEN = re.compile(r"\w+|[<>=!/]=|//|<<|>>|\W")


@dataclass(frozen=True)
class Mutant:
    """`name` shows the change, like `core/gf2.rank: return len(row_reduce(matrix)[«1 → 2»])`.

    A test reaches the mutant if it runs one of `lines`. `source` is the changed function.
    """

    name: str
    operator: str
    path: Path
    function: str
    lines: range
    source: str

    def apply(self) -> None:
        """Change the function in this process, for everyone who has imported it."""
        target = module = import_module(module_name(self.path))
        for name in self.function.split("."):
            target = vars(target)[name]
        target = plain_function(target)
        changed = _defined(self.source, vars(module), target.__code__.co_freevars)
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            setattr(target, part, getattr(changed, part))


def _defined(source: str, scope: dict, closure: tuple[str, ...]):
    """Code can replace a function's only if it has the same `closure`, which `super()` uses."""
    (definition,) = ast.parse(source).body
    # Under its own name, a function that calls itself would find itself in the closure.
    definition.name = "_mutant"
    if closure:
        definition.body.insert(0, ast.Nonlocal(list(closure)))
    tree = ast.parse(f"def enclosing({', '.join(closure)}): return _mutant")
    tree.body[0].body.insert(0, definition)
    made = {}
    # An annotation may name a type that its file imports only for the type checker.
    flags = __future__.annotations.compiler_flag
    exec(compile(ast.fix_missing_locations(tree), "mutant", "exec", flags), scope, made)
    return made["enclosing"](*closure)


def module_name(path: Path) -> str:
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Each distinct change once. `path` is relative to the root of the project."""
    wrapper = MetadataWrapper(cst.parse_module(path.read_text(encoding="utf-8")))
    places, names = wrapper.resolve(PositionProvider), Counter()
    for function, definition in _functions(wrapper.module):
        original = _normal_form(definition)
        seen = {original}
        for node, statement in _nodes(definition, definition):
            lines = range(places[statement].start.line, places[statement].end.line + 1)
            for kind, operator, changes in mutation_operators:
                for changed in changes(node) if isinstance(node, kind) else ():
                    source = _normal_form(definition.deep_replace(node, changed))
                    if source is None or source in seen:
                        continue
                    seen.add(source)
                    name = f"{path.parent.name}/{path.stem}.{function}: {_change(original, source)}"
                    names[name] += 1
                    name += f" #{names[name]}" if names[name] > 1 else ""
                    yield Mutant(name, operator.split(".")[0], path, function, lines, source)


def _functions(scope: cst.Module | cst.IndentedBlock) -> Iterator[tuple[str, cst.FunctionDef]]:
    for item in scope.body:
        if isinstance(item, cst.FunctionDef):
            yield item.name.value, item
        elif isinstance(item, cst.ClassDef):
            yield from ((f"{item.name.value}.{name}", f) for name, f in _functions(item.body))


def _nodes(node: cst.CSTNode, statement: cst.CSTNode) -> Iterator[tuple[cst.CSTNode, cst.CSTNode]]:
    """Each node that is run with the function, and the innermost statement around it."""
    if not isinstance(node, cst.Annotation | cst.Decorator):
        statement = node if isinstance(node, cst.BaseStatement) else statement
        yield node, statement
        for child in node.children:
            yield from _nodes(child, statement)


def _normal_form(definition: cst.FunctionDef) -> str | None:
    """One statement on each line, without decorators, or None if this is not Python."""
    text = cst.Module([definition.with_changes(decorators=())]).code
    try:
        compile(text, "mutant", "exec")
    except SyntaxError:
        return None
    return ast.unparse(ast.parse(text))


def _change(original: str, source: str) -> str:
    """The line that differs, with `«old → new»` in it."""
    old, new = _TOKEN.findall(original), _TOKEN.findall(source)
    head = _alike(old, new)
    tail = _alike(old[head:][::-1], new[head:][::-1])
    before = "".join(old[:head]).rpartition("\n")[2]
    after = "".join(old[len(old) - tail :]).partition("\n")[0]
    removed, added = ("".join(tokens[head : len(tokens) - tail]) for tokens in (old, new))
    return " ".join(f"{before}«{removed} → {added}»{after}".split())


def _alike(first: list[str], second: list[str]) -> int:
    """The length of the common beginning."""
    return sum(takewhile(bool, map(eq, first, second)))
