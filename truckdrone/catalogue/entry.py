"""A catalogue entry. It names its modules as text, so that only what is used gets imported."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

from truckdrone.models.parameters import unknown


def _load(path: str) -> Any:
    """The object `module:name`, or the module, below the package."""
    module, _, name = path.partition(":")
    loaded = importlib.import_module(f"truckdrone.{module}")
    return getattr(loaded, name) if name else loaded


@dataclass(frozen=True)
class Method:
    #: `module:function` below `drivers`. Its keyword-only arguments are the method's options.
    driver: str
    #: What `--formulation` may replace: a model of the whole problem, one for a fixed order of
    #: visits, or nothing.
    takes: tuple[Literal["whole", "ordered"], ...] = ()
    #: What it takes on request, at a great loss of speed. A study does not hand it these.
    also_takes: tuple[Literal["whole", "ordered"], ...] = ()
    #: False if it never calls a solver, unless it is given a formulation.
    uses_solver: bool = True

    @property
    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = _load(f"drivers.{self.driver}")
        return function


@dataclass(frozen=True)
class Problem:
    #: Also the name of its module in `models` and in `data.generators`, with _ for -.
    name: str
    title: str
    methods: Mapping[str, Method]
    #: Modules below `formulations`, each named for its formulation.
    formulations: tuple[str, ...]

    @property
    def model(self) -> ModuleType:
        """The module that holds `Instance`, `Plan` and `check`."""
        module: ModuleType = _load(f"models.{self.name.replace('-', '_')}")
        return module

    @property
    def generator(self) -> Callable[..., Any]:
        function: Callable[..., Any]
        function = _load(f"data.generators.{self.name.replace('-', '_')}:generate")
        return function

    @property
    def formulation_names(self) -> list[str]:
        return [path.rpartition(".")[2].replace("_", "-") for path in self.formulations]

    def formulation(self, name: str) -> ModuleType:
        names = self.formulation_names
        if name not in names:
            raise unknown(f"{self.name} formulation", name, [*names, "FILE.py:FUNCTION"])
        module: ModuleType = _load(f"formulations.{self.formulations[names.index(name)]}")
        return module

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise unknown(f"{self.name} method", name, self.methods)
        return self.methods[name]
