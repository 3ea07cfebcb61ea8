"""Read our own source files: what they import, and a digest of what they do."""

import ast
import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

PACKAGE = "truckdrone"
#: These do not change what runs. Some exist only in some versions of Python.
_PASSED_OVER = ("ctx", "kind", "type_comment", "type_params", "returns")


class Source(NamedTuple):
    text: str
    #: It is the same whatever the comments, the docstrings and the layout.
    digest: str
    #: The modules that it imports. Some may be names within a module.
    imports: frozenset[str]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _plain(node: Any) -> Any:
    """`ast.dump` would differ between versions of Python."""
    if isinstance(node, list):
        return [_plain(own) for own in node if not _is_docstring(own)]
    if not isinstance(node, ast.AST):
        return node
    fields = (_plain(value) for name, value in ast.iter_fields(node) if name not in _PASSED_OVER)
    return type(node).__name__, *fields


def imported_by(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            yield module
            yield from (f"{module}{'.' * bool(node.module)}{alias.name}" for alias in node.names)


@cache
def file_of(module: str) -> Path | None:
    """None unless it is a module of the folders whose code decides a result."""
    package, _, rest = module.partition(".")
    folder, *below = rest.split(".")
    if package != PACKAGE or folder not in ("models", "formulations", "drivers", "solvers_config"):
        return None
    place = Path(import_module(f"{PACKAGE}.{folder}").__path__[0], *below)
    return next(filter(Path.is_file, [place / "__init__.py", Path(f"{place}.py")]), None)


def source_of(module: str) -> Source | None:
    if (file := file_of(module)) is None:
        return None
    status = file.stat()
    return _read(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=512)
def _read(file: Path, *version: int) -> Source:
    text = file.read_text("utf-8", "replace")
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # it has been edited since it was imported
        return Source(text, "", frozenset())
    digest = hashlib.sha256(repr(_plain(tree)).encode()).hexdigest()[:16]
    return Source(text, digest, frozenset(imported_by(tree)))


def with_imports(modules: Iterable[str], follows: Callable[[str], bool]) -> dict[str, Source]:
    """These modules of ours and all that they import, as far as `follows` allows."""
    found, waiting = dict[str, Source](), sorted(modules)
    while waiting:
        module = waiting.pop()
        if module not in found and follows(module) and (source := source_of(module)):
            found[module] = source
            waiting += sorted(source.imports)
    return found
