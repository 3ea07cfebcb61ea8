"""Make a `Problem` of a user's `Variant`, so that it works wherever a bundled problem does."""

import functools
import inspect
import typing
from collections.abc import Callable
from dataclasses import field, make_dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, ClassVar, cast

from truckdrone.catalogue.bundled import entries, load
from truckdrone.catalogue.problem import Method, Problem
from truckdrone.catalogue.user_files import InFile, portable
from truckdrone.data.reading import READING
from truckdrone.drivers.core.run import Formulation, MethodResult, Run
from truckdrone.models.errors import InputError, failure_of
from truckdrone.models.instance import YIELDING_PARAMETERS, Instance, parameters_of
from truckdrone.models.parameters import Fraction, unknown
from truckdrone.models.routing import features
from truckdrone.models.variant import Variant, judged, own_objective

#: Names that `read`, `generate` and `solve` take for themselves.
_RESERVED = {*READING, "seed", "design"} - {"time_unit", "benchmark"}
_OF_FLEETS = {"weights", "carried", "independent", "flying_time", "flight_distance"}
_OF_DRONES = {"flights", "flight", "eligible", "drone_service", "launch_times", "time_aloft"}
_OF_TIMING = {"windows", "truck_service", "legs", "leg", "longest_drive", "rule_set"}
#: The routing core's attributes that a problem's models do not read, so that a variant's
#: parameter may hide one.
_UNUSED = {
    "tsp": {*_OF_FLEETS, *_OF_DRONES, *_OF_TIMING, "drone"},
    "pdstsp": _OF_FLEETS | _OF_DRONES | _OF_TIMING,
    **dict.fromkeys(["fstsp", "tspd"], _OF_FLEETS),
}
#: A method whose name is this similar to one that is called is taken for a misspelling of it.
_SIMILAR = 0.85
_MISSING = inspect.Parameter.empty
#: The problems of so many variants are kept.
_KEPT = 64


def problem_for(variant: type[Variant]) -> Problem[Any, Any]:
    """It is made anew once an attribute of the class has been changed."""
    members = [item for owner in variant.__mro__[:-1] for item in vars(owner).items()]
    return _kept_problem(
        cast(Any, variant), _Members([own for own in members if own[0] != "__slotnames__"])
    )


class _Members:
    """A class's attributes as they stand. They are compared by identity, which any value has."""

    def __init__(self, members: list[tuple[str, Any]]) -> None:
        self._members = members  # so that no other object gets the identity of one
        self._key = tuple((name, id(value)) for name, value in members)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Members) and self._key == other._key


@functools.lru_cache(_KEPT)
def _kept_problem(variant: type[Variant], members: _Members) -> Problem[Any, Any]:
    return _problem(variant)


def _name_of(variant: type[Variant]) -> str:
    """FILE.py:Class, without the folder. A class in a notebook has no file."""
    file = getattr(inspect.getmodule(variant), "__file__", None) or ""
    return f"{Path(file).name}:{variant.__name__}" if file.endswith(".py") else variant.__name__


def _problem(variant: type[Variant]) -> Problem[Any, Any]:
    name, base_name = _name_of(variant), getattr(variant, "base", None)
    if base_name is None:
        raise InputError(f'{name} must name the problem that it changes, as in base = "fstsp"')
    if not isinstance(base_name, str) or base_name not in entries():
        raise unknown(f"base of {name}:", str(base_name), entries())
    base = load(base_name)
    _refuse_misspelt_methods(variant, name)
    formulation = _formulation(variant, name)
    if formulation and formulation.kind not in base.method("model").takes:
        raise InputError(
            f"{name}.build must take only the instance, since {base.name} has no models for a "
            "fixed order"
        )
    return replace(
        base,
        title=(inspect.getdoc(variant) or name).partition("\n")[0],
        instance=_instance_class(variant, name, base),
        check=lambda instance, plan: judged(instance, plan, base.check(instance, plan)),
        methods=_methods(base, formulation),
        formulations={},
        default_formulation=lambda instance: name,
        compares_with_tour=False,
        base=base,
        own_formulation=formulation,
    )


def _refuse_misspelt_methods(variant: type[Variant], name: str) -> None:
    """Such a method would be ignored, and the rules or costs in it with it."""
    called = ("objective", "violations", "random_columns")
    for own in (own for own in called if not callable(getattr(variant, own))):
        hint = "; give the base's parameter of that name to read, generate or --set"
        raise InputError(f"{name}.{own} must be a method" + hint * (own == "objective"))
    unset = [own for own in called if getattr(variant, own) is getattr(Variant, own)]
    for own in set(dir(variant)).difference(called):
        if callable(getattr(variant, own)) and get_close_matches(own.lower(), unset, 1, _SIMILAR):
            raise unknown(f"method of {name}:", own, [*called, "build"])


def _is_taken(name: str, base: Problem) -> bool:
    return name in _RESERVED or (
        hasattr(base.instance, name)
        and name not in {*_UNUSED.get(base.name, ()), *YIELDING_PARAMETERS - {"objective"}}
    )


def _parameters(variant: type[Variant], name: str, base: Problem) -> dict[str, tuple[Any, Any]]:
    """As name: (type, default). One of the base's parameters may be given a new default."""
    try:
        hints = typing.get_type_hints(variant, include_extras=True)
    except Exception as error:
        raise failure_of(f"an annotation of {name}", error) from error
    inherited = {
        k: v for k, v in parameters_of(base.instance).items() if k not in YIELDING_PARAMETERS
    }
    found = {
        own: (kind, getattr(variant, own, _MISSING))
        for own, kind in hints.items()
        if own != "base" and not own.startswith("_") and typing.get_origin(kind) is not ClassVar
    }
    for own in found.keys() - inherited.keys():
        if _is_taken(own, base) or hasattr(Variant, own):
            raise InputError(f"{name} cannot have a parameter named {own}, as that name is in use")
    for own in dir(variant):  # a number without an annotation is meant as a parameter too
        value, taken = getattr(variant, own), _is_taken(own, base)
        if type(value) in (bool, int, float) and own[0].islower() and not (own in hints or taken):
            found[own] = type(value), value
    # A method may be named like one of the base's parameters.
    stated = (own for own in inherited if hasattr(variant, own))
    stated = (own for own in stated if not callable(getattr(variant, own)))
    return found | {own: (inherited[own][0], getattr(variant, own)) for own in stated}


def _instance_class(variant: type[Variant], name: str, base: Problem) -> type[Instance]:
    """The base's instance with the variant's parameters, and the variant itself as `variant`."""
    parameters = _parameters(variant, name, base)

    def as_object(instance: Instance) -> Variant:
        try:
            own = variant()
        except Exception as error:
            raise failure_of(name, error) from error
        vars(own).update({parameter: getattr(instance, parameter) for parameter in parameters})
        return own

    def objective_name(instance: Instance) -> str:
        return (
            "objective" if own_objective(instance) else base.instance.objective_name.fget(instance)
        )

    def pickled(instance: Instance) -> tuple[Any, ...]:
        values = {own: getattr(instance, own) for own in parameters_of(type(instance))}
        return _instance_of, (portable(variant), instance.sites, values)

    def declaration(default: Any) -> Any:
        if default is _MISSING:
            return field()
        return field(default=default) if default.__hash__ else field(default_factory=default.copy)

    namespace = {
        "problem": name,
        "variant_class": variant,
        "variant": functools.cached_property(as_object),
        "objective_name": property(objective_name),
        "__reduce__": pickled,
        "__module__": __name__,
    }
    return make_dataclass(
        variant.__name__,
        [(own, kind, declaration(default)) for own, (kind, default) in parameters.items()],
        bases=(base.instance,),
        namespace=namespace,
        frozen=True,
        eq=False,
        kw_only=True,
    )


def _instance_of(variant: Any, sites: Any, values: dict[str, Any]) -> Instance:
    variant = variant.load() if isinstance(variant, InFile) else variant
    instance: Instance = problem_for(variant).instance(sites, **values)
    return instance


def _formulation(variant: type[Variant], name: str) -> Formulation | None:
    if not callable(getattr(variant, "build", None)):
        return None

    @functools.wraps(object.__new__(variant).build)  # type: ignore[attr-defined]
    def build(instance: Any, *order: Any, **options: Any) -> Any:
        return instance.variant.build(instance, *order, **options)

    return Formulation(name, build)


def _methods(base: Problem, formulation: Formulation | None) -> dict[str, Method]:
    """Those that take their plans from the variant's objective or its model alone."""
    kind = "whole" if formulation is None else formulation.kind
    methods = {
        name: replace(method, takes=(kind,), also_takes=(), uses_solver=True, needs_model=True)
        for name, method in base.methods.items()
        if kind in method.takes + method.also_takes
        and (kind == "ordered" or name in ("model", "lns"))
    }
    if base.name in features.OFFERED:
        return _with_search(base, methods)
    for name in ("auto", "exact") if kind == "whole" else ():
        methods[name] = Method(_as_it_stands(base, name), (kind,), needs_model=True)
    return methods


def _with_search(base: Problem, methods: dict[str, Method]) -> dict[str, Method]:
    """For a routing problem. `methods` has `model`, and perhaps `lns`."""
    from truckdrone.drivers.variants.methods import HONOURS, search
    from truckdrone.drivers.variants.with_model import WithModel

    whole, by_parts = methods["model"], methods.get("lns")
    both = WithModel(
        whole=whole.driver,
        whole_honours=whole.honours,
        by_parts=base.model_search,
        parts_honour=by_parts.honours if by_parts else None,
        encoding=base.encoded_by,
    )
    honours = HONOURS & features.OFFERED[base.name]
    return {
        "auto": Method(both.auto, whole.takes, honours=honours),
        "search": Method(search, uses_solver=False, honours=honours),
        "exact": replace(whole, driver=both.exact),
        "model": whole,
    } | ({"lns": replace(by_parts, driver=both.lns)} if by_parts else {})


def _as_it_stands(base: Problem, name: str) -> Callable[..., MethodResult[Any]]:
    def solve_model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> Any:
        """Solve the variant's model as it stands."""
        run.running("model")
        timed = run.for_auto() if name == "auto" else run
        return base.method("model").function(instance, timed, gap=gap)

    return solve_model
