"""Numba kernels: cached on disk, free of the interpreter lock, and compiled off the clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from truckdrone.drivers.core.kernel_cache import KernelCache
from truckdrone.drivers.core.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """`numba.njit` with our cache."""
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    return compiled(function, nogil=True)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so can skip Numba's costly reference counting."""
    return compiled(function, nogil=True, _nrt=False)


def vectorised_kernel(function: Function) -> Function:
    """A kernel without NaNs, whose sums and minima may be reordered for speed."""
    return compiled(function, nogil=True, fastmath={"nnan", "nsz", "reassoc"})


def inlined(function: Function) -> Function:
    """A small helper of kernels."""
    return compiled(function, _nrt=False, forceinline=True)


def template(function: Function) -> Function:
    """A kernel that takes other kernels. It is copied into its callers, which can so be cached."""
    return compiled(function, _nrt=False, inline="always")


def record(kind: type, *names: str) -> list[tuple[str, Any]]:
    """Fields of one type for a record array, whose entries a kernel reads as `stops[j].next`."""
    return [(name, {int: np.int64, float: np.float64, bool: np.bool_}[kind]) for name in names]


def records(shape: Any, fields: list[tuple[str, Any]]) -> Any:
    return np.zeros(shape, np.dtype(fields, align=True))


class _Stopwatch(event.Listener):
    """Numba holds its compiler lock while it compiles a kernel or loads one from disk."""

    def __init__(self, run: Run) -> None:
        self.run, self.depth, self.began = run, 0, 0.0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.began = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            spent = time.perf_counter() - self.began
            self.run.deadline.extend(spent)
            self.run.count("jit_seconds", spent)


class _Announcer(event.Listener):
    def __init__(self, run: Run) -> None:
        self.run, self.told = run, False

    def on_start(self, _: Any) -> None:
        if not self.told:
            self.run.announce("compiling", "compiling kernels; this happens once and is not timed")
        self.told = True

    def on_end(self, _: Any) -> None:
        """Nothing more to say."""


@contextmanager
def compiling_off_the_clock(run: Run) -> Iterator[None]:
    with (
        event.install_listener("numba:compiler_lock", _Stopwatch(run)),
        event.install_listener("numba:compile", _Announcer(run)),
    ):
        yield


def random_state(*seeds: int) -> Any:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inlined
def random_bits(state: Any) -> int:
    """32 random bits (SplitMix64). The state is explicit so that threads share nothing."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def random_below(state: Any, count: int) -> int:
    return (random_bits(state) * count) >> 32


@inlined
def random_share(state: Any) -> float:
    """Uniform between 0 and 1, both excluded."""
    return (random_bits(state) + 0.5) / 4294967296.0
