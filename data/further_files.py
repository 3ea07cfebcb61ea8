"""What may come with the sites: roads, obstacles, and matrices of times."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from truckdrone.data.formats.time_matrix import read_times
from truckdrone.data.in_memory import times_from
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import convert
from truckdrone.models.sites import Sites

#: Each says how the truck or the ship moves, so they exclude each other.
FOR_THE_CARRIER = ("obstacles", "roads", "truck_times")
#: They are named by the user, or by a `# set` line of the table.
FURTHER_FILES = (*FOR_THE_CARRIER, "drone_times")


def superseded(given: Collection[str]) -> set[str]:
    """The further files that a table or a result names in vain, if the user gives these."""
    return {*given, *(FOR_THE_CARRIER if set(given) & set(FOR_THE_CARRIER) else ())}


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _with_times(sites: Sites, name: str, source: Any, encoding: str | None) -> Sites:
    times = (
        read_times(Path(source), sites, encoding)
        if _is_path(source)
        else times_from(source, sites, name)
    )
    changes: dict[str, Any] = {name: times.matrix, "notes": (*sites.notes, *times.notes)}
    return replace(sites, **changes)


def _with_roads(sites: Sites, source: Any, road_speeds: bool) -> Sites:
    from truckdrone.data.roads import read_roads

    network = read_roads(source)
    return replace(
        sites,
        roads=network.in_plane(sites.projection, road_speeds),
        roads_in_minutes=road_speeds or None,
        notes=(*sites.notes, *(f"in the roads, {note}" for note in network.notes)),
    )


def with_further_files(
    sites: Sites,
    given: Mapping[str, Any],
    folder: Path,
    usable: Collection[str],
    encoding: str | None,
    road_speeds: bool | None,
) -> Sites:
    """Add the files `given`, and the `usable` ones that the sites' file names in `folder`."""
    stated = dict(sites.parameters)
    named = {name: stated.pop(name) for name in FURTHER_FILES if name in stated}
    wanted = set(usable) - superseded(given)
    sources = {name: folder / file for name, file in named.items() if name in wanted} | dict(given)
    if len(rivals := [name for name in sources if name in FOR_THE_CARRIER]) > 1:
        raise InputError(f"{' and '.join(rivals)} exclude each other")
    if road_speeds and "roads" not in sources:
        raise InputError("road_speeds needs a road network: give --roads FILE, or roads= to `read`")
    by_table = convert("road_speeds", bool, stated.pop("road_speeds", False))
    unused = (f"the file's {k}={v} is not used" for k, v in named.items() if k not in sources)
    sites = replace(
        sites,
        parameters=stated,
        read_with={name: os.fspath(source) for name, source in given.items() if _is_path(source)},
        notes=(*sites.notes, *unused),
    )
    for name, source in sources.items():
        if name in ("truck_times", "drone_times"):
            sites = _with_times(sites, name, source, encoding)
        elif sites.xy is None or not sites.planar or sites.truck_times is not None:
            raise InputError(f"{name} need sites with coordinates, and no times of their own")
        elif name == "roads":
            sites = _with_roads(sites, source, by_table if road_speeds is None else road_speeds)
        else:
            from truckdrone.data.obstacles import read_obstacles

            sites = replace(sites, obstacles=read_obstacles(Path(source), sites))
    return sites
