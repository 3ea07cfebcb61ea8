"""Where compiled kernels are kept. Unlike Numba's own cache, this needs no writable folder.

Kernels are looked for in each of Numba's usual folders, writable or not, and saved in the first
that can be written to. If there is none, each process compiles them anew.

Numba dates a kernel by its own file alone, although it copies helpers and constants from other
files into it. Here a kernel is dated by a digest of all that goes into it.
"""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, config, serialize

# Numba 0.62 dropped the underscore from these names.
_FOLDERS = [
    getattr(caching, name, None) or getattr(caching, f"_{name}")
    for name in ("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator")
]
#: The kernels for which no folder could be written to.
unsaved: set[str] = set()


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _described(value: Any) -> Any:
    """What a kernel's machine code takes from a value that it names."""
    if hasattr(value, "py_func"):
        options = value.targetoptions.items()
        return _digest(value.py_func), sorted((name, _described(own)) for name, own in options)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return [(name, _described(kind)) for name, kind in value.__annotations__.items()]
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    return repr(value) if isinstance(value, int | float | str | np.generic | np.dtype) else None


@cache
def _digest(function: Any) -> str:
    """Of the function's instructions, and of the kernels, constants and records that it uses."""
    codes, known = list(_codes(function.__code__)), function.__globals__
    names = [name for code in codes for name in code.co_names]
    used = [known[name] for name in names if name in known and name != function.__name__]
    for module in [own for own in used if isinstance(own, ModuleType)]:
        if module.__name__.startswith("truckdrone."):  # as in `routes_kernel.NEXT`
            used += [vars(module).get(name) for name in names]
    used += [*function.__annotations__.values(), function.__defaults__]
    parts = [(code.co_code, _described(code.co_consts)) for code in codes]
    return hashlib.sha256(repr([parts, names, _described(tuple(used))]).encode()).hexdigest()


def _cache_class(folder: Any) -> Any:
    class Locator(folder):
        @classmethod
        def from_function(cls, function: Callable[..., Any], file: str) -> Any:
            locator = cls(function, file)  # Numba's would insist on writing there
            locator.get_source_stamp = lambda: _digest(function)
            return locator

    class Implementation(caching.CompileResultCacheImpl):
        """With a checksum, as damaged machine code would crash the process."""

        _locator_classes = (Locator,)

        def reduce(self, compiled: Any) -> tuple[int, bytes]:
            content = serialize.dumps(super().reduce(compiled))
            return zlib.crc32(content), content

        def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
            checksum, content = saved
            intact = checksum == zlib.crc32(content)
            return super().rebuild(context, pickle.loads(content)) if intact else None

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

    return Cache


_CACHES = [_cache_class(folder) for folder in _FOLDERS[0 if config.CACHE_DIR else 1 :]]


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        for kind in _CACHES:
            with suppress(Exception):  # whatever a damaged file makes `pickle` raise
                compiled = kind(self._function).load_overload(signature, context)
                if compiled is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for kind in _CACHES:
            with suppress(OSError):
                _save(kind(self._function), signature, compiled)
                return
        unsaved.add(self._function.__qualname__)


def _save(saved: Any, signature: Any, compiled: Any) -> None:
    try:
        saved.save_overload(signature, compiled)
    except OSError:
        raise
    except Exception:  # its index is damaged
        saved.flush()
        saved.save_overload(signature, compiled)
