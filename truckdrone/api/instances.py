"""Make an instance: from files, or at random."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.catalogue import PROBLEMS, problem_named
from truckdrone.catalogue.problem import Problem
from truckdrone.data.benchmark_settings import with_benchmark
from truckdrone.data.clock_columns import with_clock_times
from truckdrone.data.formats.murray_raj import read_vehicles
from truckdrone.data.further_files import FURTHER_FILES, superseded, with_further_files
from truckdrone.data.in_memory import sites_from
from truckdrone.data.reading import READING, READING_OPTIONS, read_sites
from truckdrone.models.clock_times import TimeUnit
from truckdrone.models.errors import InputError, failure_of
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.parameters import Count, Seed, convert, declared, require_known
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.sites import FOR_VARIANTS, MAX_SITES_ON_ROADS, Sites

AnyPath = str | os.PathLike[str]


def read(problem: Any, source: Any, /, **parameters: Any) -> Instance:
    """Read an instance from a file, or from a table in memory.

    Args:
        problem: A name such as ``"fstsp"``, a subclass of `Variant`, or ``"FILE.py:Class"``.
        source: A file or a folder. Or a customer table as a pandas DataFrame or a dict of columns.
            Or an array with a row of x and y for each site, the depot first. With `truck_times`
            in memory, it may be None.
        **parameters: The problem's parameters, which override the file's values and the defaults.
            `roads`, `obstacles`, `truck_times` and `drone_times` name further files. `roads` may
            also be a NetworkX graph, and the times arrays or DataFrames. `index` picks one of a
            file's several instances, from 0. `encoding` names the files' code page.
            ``rounded=False`` leaves TSPLIB's distances unrounded, and ``road_speeds=True`` drives
            at the roads' speed limits. `time_unit` is the unit in which clock times count:
            ``"minutes"`` by default, ``"seconds"`` or ``"hours"``. ``rounded="tenths"`` cuts all
            distances to one decimal. `benchmark` gives ``"vrpd"`` the settings of a public set:
            ``"sacramento"``, ``"nguyen"``, ``"solomon"`` or ``"oplib"``.
    """
    entry = problem_named(problem)
    return _instance(entry, _read_sites(entry, source, parameters), parameters)


def _read_sites(entry: Problem, source: Any, parameters: dict[str, Any]) -> Sites:
    """Takes what it uses out of `parameters`."""
    own = parameters_of(entry.instance)  # a variant may have its own `time_unit`
    options = {
        name: None if name in own else convert(name, kind | None, parameters.pop(name, None))
        for name, kind in READING_OPTIONS.items()
    }
    index, encoding, rounded, benchmark, road_speeds, time_unit = options.values()
    if benchmark and (entry.base or entry).name != "vrpd":
        raise InputError(f"benchmark={benchmark} gives settings of vrpd, and not of {entry.name}")
    if benchmark == "solomon" and rounded is None:
        rounded = "tenths"
    given, usable = _further_files(entry, parameters), entry.instance.further_files
    if isinstance(source, str | os.PathLike):
        whole, scores = rounded in (None, True), benchmark == "oplib"
        sites, folder = (
            read_sites(Path(source), index, encoding, whole, scores),
            Path(source).parent,
        )
    else:
        sites, folder = sites_from(source, given.get("truck_times")), Path()
    if benchmark:
        sites = with_benchmark(sites, benchmark)
    if rounded == "tenths":
        sites = _in_tenths(entry, sites)
    if "time_unit" in sites.parameters and "time_unit" not in own:
        stated = dict(sites.parameters)
        in_table = convert("time_unit", TimeUnit, stated.pop("time_unit"))
        sites, time_unit = replace(sites, parameters=stated), time_unit or in_table
    sites = with_clock_times(sites, time_unit or "minutes")
    sites = with_further_files(sites, given, folder, usable, encoding, road_speeds)
    if (
        sites.xy is None
        and sites.distances is None
        and sites.drone_times is None
        and "drone_times" in usable
    ):
        raise InputError(f"{entry.name} needs coordinates, or else drone_times")
    if "vehicle" in entry.instance.reading_options:
        sites = _with_vehicle(sites, parameters.pop("vehicle", None), source)
    stated = {name: value for name, value in options.items() if value is not None}
    return replace(sites, read_with={**sites.read_with, **stated})


def _in_tenths(entry: Problem, sites: Sites) -> Sites:
    if not issubclass(entry.instance, RoutingInstance):
        raise InputError(f"rounded=tenths is for the routing problems, and not for {entry.name}")
    if len(sites.ids) > MAX_SITES_ON_ROADS:  # this takes a full matrix too
        raise InputError(f"rounded=tenths takes up to {MAX_SITES_ON_ROADS:,} sites")
    return replace(sites, in_tenths=True)


def _with_vehicle(sites: Sites, given: Any, source: Any) -> Sites:
    stated = dict(sites.parameters)
    in_table = stated.pop("vehicle", None)
    if (vehicle := in_table if given is None else given) is None:
        return sites
    values = read_vehicles(
        str(vehicle), Path(source) if isinstance(source, str | os.PathLike) else Path()
    )
    return replace(
        sites,
        parameters=values | stated if given is None else stated | values,
        read_with={**sites.read_with, "vehicle": str(vehicle)},
    )


def read_as_solved(
    problem: Any, path: AnyPath, result: Mapping[str, Any], changes: Mapping[str, Any]
) -> Instance:
    """The instance with the parameters and further files that a result names, and `changes`."""
    saved = result.get("parameters")
    saved = saved if isinstance(saved, dict) else {}
    dropped = superseded(changes.keys() & set(FURTHER_FILES))
    dropped |= {"road_speeds"} if "roads" in dropped - changes.keys() else set()
    reading = {name: saved[name] for name in READING if name in saved and name not in dropped}
    for name in reading.keys() & set(FURTHER_FILES):
        if not Path(str(reading[name])).is_file():
            raise InputError(
                f"the result was made with the {name} {reading[name]}, which is not here; "
                f"give --{name.replace('_', '-')} FILE"
            )
    entry = problem_named(problem)
    read_with = {*READING, *entry.instance.reading_options} - parameters_of(entry.instance).keys()
    reading |= {name: value for name, value in changes.items() if name in read_with}
    sites = _read_sites(entry, path, reading)
    known = parameters_of(entry.instance)
    unlisted = entry.instance.unlisted_defaults() if "format_version" in result else ()
    absent = {name: known[name][1] for name in unlisted}  # whatever the instance's file says
    saved = absent | {name: value for name, value in saved.items() if name in known}
    # What these state replaces the saved values.
    if changes.keys() & read_with & {"benchmark", *entry.instance.reading_options}:
        saved = {name: value for name, value in saved.items() if name not in sites.parameters}
    changes = {name: value for name, value in changes.items() if name not in read_with}
    return _instance(
        entry,
        replace(
            sites,
            problem_parameters={
                entry.name: {**sites.problem_parameters.get(entry.name, {}), **saved}
            },
        ),
        changes,
    )


def _further_files(problem: Problem, parameters: dict[str, Any]) -> dict[str, Any]:
    """Take the further files out of `parameters`."""
    popped = {name: parameters.pop(name, None) for name in FURTHER_FILES}
    given = {name: source for name, source in popped.items() if source is not None}
    for name in given.keys() - set(problem.instance.further_files):
        takers = [p.name for p in PROBLEMS.values() if name in p.instance.further_files]
        raise InputError(f"{problem.name} takes no {name}; these do: {', '.join(takers)}")
    return given


def generate(
    problem: Any, customers: int, /, *, seed: int = 0, design: str | None = None, **settings: Any
) -> Instance:
    """Make a random instance, after the design of the problem's paper.

    Args:
        problem: A name, a subclass of `Variant`, or ``"FILE.py:Class"``.
        customers: The number of customers.
        seed: The same seed gives the same instance.
        design: Another problem, whose generator is used. So two problems can share their sites.
        **settings: The generator's options and the problem's parameters. With `roads`, the sites
            lie at random on that network. With `optional_customers`, each gets a random prize.
    """
    entry = problem_named(problem)
    given = _further_files(entry, settings)
    for name in given.keys() - {"roads"}:
        raise InputError(f"a generated instance cannot be given {name}")
    generator = problem_named(design or entry).generate
    known = declared(generator)
    options = {k: convert(k, known[k][0], settings.pop(k)) for k in known if k in settings}
    require_known(settings, [*known, *parameters_of(entry.instance)], "setting")
    rng = np.random.default_rng(convert("seed", Seed, seed))
    sites = generator(rng, convert("customers", Count, customers), **options)
    if given:
        from truckdrone.data.generators.on_roads import scattered

        sites = scattered(rng, sites, given["roads"])
    if entry.base is not None:  # a variant's own defaults go before the paper's design
        variant = getattr(entry.instance, "variant_class", None)
        stated = {k: v for k, v in sites.parameters.items() if not hasattr(variant, k)}
        sites = replace(sites, parameters=stated)
    name = f"{(entry.base or entry).name}-{customers}-{seed}"
    instance = _with_prizes_if_wanted(entry, replace(sites, name=name), settings, rng)
    if instance.variant is None:
        return instance
    try:
        return with_columns(instance, instance.variant.random_columns(instance, rng))
    except Exception as error:
        raise failure_of(f"{entry.name}.random_columns", error) from error


def _with_prizes_if_wanted(
    problem: Problem, sites: Sites, settings: dict[str, Any], rng: np.random.Generator
) -> Instance:
    """With `optional_customers`, a prize is up to a round trip to the nearest other site."""
    switch = "optional_customers"
    if switch not in settings:
        return _instance(problem, sites, settings)
    plain: Any = _instance(problem, sites, {k: v for k, v in settings.items() if k != switch})
    if switch in plain.offered_parameters and convert(switch, bool, settings[switch]):
        others = plain.truck.matrix[plain.customers, : plain.end]
        nearest = np.partition(others, 1)[:, 1] if len(others) else np.zeros(0)
        price = plain.travel_prices[0] if plain.general.objective == "cost" else 1.0
        prizes = rng.uniform(0, 2, len(nearest)) * nearest * (price or 1.0)
        sites = with_columns(plain, {"prize": [float(f"{own:.3g}") for own in prizes]}).sites
    return _instance(problem, sites, settings)


def with_columns(instance: Instance, by_customer: Mapping[str, Any]) -> Instance:
    """The instance with further columns, each given as a number per customer."""
    columns = dict(instance.sites.own_columns)
    for name, values in by_customer.items():
        columns[name] = cells = np.full(len(instance.sites.ids), np.nan)
        cells[instance.rows[instance.customers]] = values
    return replace(instance, sites=replace(instance.sites, own_columns=columns))


def _instance(problem: Problem, sites: Sites, parameters: Mapping[str, Any]) -> Instance:
    known = parameters_of(problem.instance)
    require_known(parameters, [*known], "parameter")
    stated = dict(sites.parameters)
    if problem.base is not None:
        stated |= sites.problem_parameters.get(problem.base.name, {})
        offered = sites.problem_parameters.get(FOR_VARIANTS, {})
        stated |= {name: value for name, value in offered.items() if name in known}
        stated = {name: value for name, value in stated.items() if value is not None}
    stated |= sites.problem_parameters.get(problem.name, {})
    if not stated.keys() <= known.keys():  # a file may hold values for other problems
        anywhere = {k: 0 for p in PROBLEMS.values() for k in parameters_of(p.instance)}
        require_known(stated, [*anywhere | known], f"parameter in {sites.name}:")
    kept = {name: value for name, value in stated.items() if name in known}
    for name, (_, default) in known.items():
        if default is inspect.Parameter.empty and name not in {**kept, **parameters}:
            raise InputError(f"{problem.name} needs a value for its parameter {name}")
    instance: Instance = problem.instance(sites, **{**kept, **parameters})
    for name, reason in instance.overridden().items():
        if name in parameters:
            raise InputError(f"{name} cannot be set: {reason}")
    return instance
