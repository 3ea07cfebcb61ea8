"""The contract of a problem: all that the command line, the API and the studies know of one."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, cast

import msgspec

from truckdrone.drivers.core.references import resolved
from truckdrone.drivers.core.run import Formulation, FormulationKind, InstanceT, MethodResult, PlanT
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import unknown
from truckdrone.models.routing import Plan, shapes
from truckdrone.models.sites import Sites
from truckdrone.models.verdict import Verdict

if TYPE_CHECKING:
    from truckdrone.drivers.core.encoding import Encoding
    from truckdrone.drivers.lns.methods import ModelSearch


def _without_numpy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_numpy(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_without_numpy(own) for own in value]
    return value.tolist() if hasattr(value, "tolist") else value


@dataclass(frozen=True)
class Method:
    #: A function `(instance, run, *, options...)`, or a reference to one.
    driver: Callable[..., MethodResult[Any]]
    #: The kinds of formulation that may replace its own.
    takes: tuple[FormulationKind, ...] = ()
    #: Those that it takes on request, at a great loss of speed. A study does not hand it these.
    also_takes: tuple[FormulationKind, ...] = ()
    #: False if it never calls a solver, unless it is given a formulation.
    uses_solver: bool = True
    #: The features that a routing problem's method honours, unless its formulation lacks one.
    honours: frozenset[str] | None = None
    #: For a variant: it cannot do without a model.
    needs_model: bool = False

    @property
    def function(self) -> Callable[..., MethodResult[Any]]:
        return resolved(self.driver)


@dataclass(frozen=True, kw_only=True)
class Problem(Generic[InstanceT, PlanT]):
    title: str
    #: A frozen dataclass, whose keyword-only fields are the problem's parameters.
    instance: type[InstanceT]
    #: The routing core's plan, or a dataclass whose JSON form is the `plan` of a result.
    plan: type[PlanT]
    #: Replays a plan from the instance alone.
    check: Callable[[InstanceT, PlanT], Verdict]
    #: `generate(rng, customers, *, options...)` gives random sites.
    generate: Callable[..., Sites]
    methods: Mapping[str, Method]
    #: By name, the modules that each hold a formulation's `build`.
    formulations: Mapping[str, str]
    #: The name of the formulation that the method `model` solves if it is given none.
    default_formulation: Callable[[InstanceT], str]
    #: Would the carrier, without drones, make one closed tour of the customers?
    compares_with_tour: bool = False
    #: Refers to the `Encoding` that states a plan in a model's variables, if the problem has one.
    encoded_by: "Encoding[Any, Any] | None" = None
    #: Refers to the `ModelSearch` that gives it `lns`.
    model_search: "ModelSearch[Any, Any] | None" = None
    #: Does the checker replay a plan's `holds`?
    takes_holds: bool = False
    #: For a user's variant: the problem that it changes, and the formulation that it brings.
    base: "Problem[Any, PlanT] | None" = None
    own_formulation: Formulation | None = None

    @property
    def name(self) -> str:
        return self.instance.problem

    @property
    def encoding(self) -> "Encoding[InstanceT, PlanT] | None":
        return resolved(self.encoded_by)

    def typed_plan(self, instance: InstanceT, plan: Any) -> PlanT:
        """From the shape of a result's JSON. Raises msgspec.ValidationError."""
        if isinstance(plan, Mapping) and plan.get("holds") and not self.takes_holds:
            raise msgspec.ValidationError("its plans cannot have holds")
        if isinstance(plan, Mapping) and "hold" in plan:
            raise msgspec.ValidationError("the key `hold` would be ignored; name it `holds`")
        read: Any = partial(msgspec.convert, type=self.plan)
        read = partial(shapes.plan_from, instance) if self.plan is Plan else read
        try:
            return cast(PlanT, read(plan))
        except msgspec.ValidationError:  # a user's plan may hold NumPy's numbers and arrays
            return cast(PlanT, read(_without_numpy(plan)))

    def formulation(self, name: str) -> Formulation:
        if self.base is not None:
            return self._variants_formulation(name)
        if name not in self.formulations:
            known = [*self.formulations, "FILE.py:FUNCTION"]
            raise unknown(f"{self.name} formulation", name, known)
        return Formulation.from_module(importlib.import_module(self.formulations[name]))

    def _variants_formulation(self, name: str) -> Formulation:
        if name != self.name:
            raise InputError(
                f"the formulations that go by a name, such as {name!r}, are not models of "
                f"{self.name}; leave the formulation out, or give FILE.py:FUNCTION"
            )
        if self.own_formulation is None:
            other = "the method `search`" if "search" in self.methods else "a method of your own"
            raise InputError(
                f"{self.name} has no model; give it a method build(self, instance), or solve it "
                f"with {other}"
            )
        return self.own_formulation

    def method(self, name: str) -> Method:
        if self.base is not None and name in self.base.methods.keys() - self.methods.keys():
            raise InputError(
                f"the method `{name}` would solve {self.base.name}, and cannot honour {self.name}; "
                f"these can: {', '.join(self.methods)}"
            )
        if name == "search" and name not in self.methods:
            raise InputError(
                f"`search` is for a variant of a routing problem; for {self.name}, use `auto`"
            )
        if name not in self.methods:
            raise unknown(f"{self.name} method", name, self.methods)
        return self.methods[name]
