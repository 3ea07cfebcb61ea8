"""Where compiled kernels are kept. Unlike Numba's own cache, this needs no writable folder.

Kernels are looked for in each of Numba's usual folders, writable or not, and saved in the first
that can be written to. If there is none, each process compiles them anew.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching, config

# Numba 0.62 dropped the underscore from these names.
_FOLDERS = [
    getattr(caching, name, None) or getattr(caching, f"_{name}")
    for name in ("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator")
]
#: The kernels for which no folder could be written to.
unsaved: set[str] = set()


def _cache_class(folder: Any) -> Any:
    class Locator(folder):
        @classmethod
        def from_function(cls, function: Callable[..., Any], file: str) -> Any:
            return cls(function, file)  # Numba's would insist on writing there

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

    return Cache


_CACHES = [_cache_class(folder) for folder in _FOLDERS[0 if config.CACHE_DIR else 1 :]]


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        for kind in _CACHES:
            with suppress(OSError):
                compiled = kind(self._function).load_overload(signature, context)
                if compiled is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for kind in _CACHES:
            with suppress(OSError):
                kind(self._function).save_overload(signature, compiled)
                return
        unsaved.add(self._function.__qualname__)
