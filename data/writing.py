"""Write a generated instance as a customer table, with its further files beside it."""

import csv
import io
import sys
from pathlib import Path
from typing import Any

from truckdrone.data.files import write_text
from truckdrone.data.formats.table import format_table
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.sites import Sites


def _stated(instance: Instance) -> dict[str, Any]:
    defaults = parameters_of(type(instance))
    return {k: v for k, v in instance.parameters.items() if v != defaults[k][1]}


def _matrix_text(sites: Sites, times: Floats) -> str:
    rows = zip(sites.ids, times.tolist(), strict=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [["", *sites.ids], *([site, *row] for site, row in rows)]
    )
    return text.getvalue()


def instance_text(instance: Instance) -> str:
    """For reading: the table, and the truck's times if it has its own."""
    table = format_table(instance.sites, _stated(instance))
    if instance.sites.truck_times is None:
        return table
    times = _matrix_text(instance.sites, instance.sites.truck_times)
    return f"{table}\nwith these truck times:\n\n{times}"


def write_instance(instance: Instance, path: Path | None) -> None:
    """Without a path, to stdout."""
    sites, stated, beside = instance.sites, _stated(instance), {}
    if sites.truck_times is not None:
        beside["truck_times"] = ".times.csv", _matrix_text(sites, sites.truck_times)
    if sites.drone_times is not None:
        beside["drone_times"] = ".flights.csv", _matrix_text(sites, sites.drone_times)
    if sites.roads is not None:
        from truckdrone.data.roads import format_graphml

        beside["roads"] = ".roads.graphml", format_graphml(sites.roads, sites.projection)
    if sites.obstacles is not None:
        from truckdrone.data.obstacles import format_geojson

        beside["obstacles"] = ".obstacles.geojson", format_geojson(sites.obstacles)
    for name, (suffix, text) in beside.items():
        if path is None:
            raise InputError(f"the {name} go into a file beside the table, so give --output FILE")
        stated[name] = path.stem + suffix
        write_text(path.with_name(stated[name]), text)
    if path is None:
        sys.stdout.write(format_table(sites, stated))
    else:
        write_text(path, format_table(sites, stated))
