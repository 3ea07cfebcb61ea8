"""Write a generated instance as a customer table, with its roads or obstacles beside it."""

import sys
from pathlib import Path
from typing import Any

from truckdrone.data.files import write_text
from truckdrone.data.formats.table import format_table
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance, parameters_of


def write_instance(instance: Instance, path: Path | None) -> None:
    """Without a path, to stdout."""
    sites, defaults = instance.sites, parameters_of(type(instance))
    stated: dict[str, Any] = {k: v for k, v in instance.parameters.items() if v != defaults[k][1]}
    beside = {}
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
