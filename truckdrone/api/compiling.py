"""Compile every Numba kernel ahead of time, by solving small instances with every method."""

from collections.abc import Callable, Iterable

from truckdrone.api import generate
from truckdrone.api.solving import solve
from truckdrone.catalogue import PROBLEMS, problem_named
from truckdrone.drivers.core import kernel_cache
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import declared
from truckdrone.models.variant import Variant
from truckdrone.risk.simulating import simulate

#: Enough customers for every step of a method to have work to do.
_SMALL = 4
#: Beyond the sizes that `auto` proves, so that it searches instead.
_SEARCHED = {"tsp": 210, "gtsp": 70}
_SEARCHED_BY_DEFAULT = 30


class _Searched(Variant):
    base = "tsp"


def compile_kernels(problems: Iterable[str], say: Callable[[str], None]) -> None:
    """For these problems, or else for all."""
    for problem in [*map(problem_named, problems)] or PROBLEMS.values():
        say(f"compiling the kernels of {problem.name}")
        for method in problem.methods.keys() - {"model"}:
            solve(generate(problem.name, _SMALL), method, on_progress=lambda _: None)
        if "proof" in declared(problem.method("exact").function):
            small = generate(problem.name, _SMALL)
            solve(small, "exact", proof="column-generation", on_progress=lambda _: None)
        large = generate(problem.name, _SEARCHED.get(problem.name, _SEARCHED_BY_DEFAULT))
        solve(large, iterations=300, on_progress=lambda _: None)
        if problem.name == "pdstsp":  # its crossover and its cuts serve only larger instances
            solve(large, "exact", time_limit=3, on_progress=lambda _: None)
        if problem.name == _Searched.base:  # the variants of all problems share their kernels
            variant = generate(_Searched, _SMALL)
            simulate(variant, solve(variant, iterations=300, on_progress=lambda _: None))
    if kernel_cache.unsaved:
        raise InputError(
            "the kernels could not be saved, as neither the installation nor the home folder can "
            "be written to; set NUMBA_CACHE_DIR to a folder that can"
        )
