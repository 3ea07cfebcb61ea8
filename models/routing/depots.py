"""Several depots: the trucks that each has, by the table's column `trucks`."""

import math
from collections.abc import Iterator

import numpy as np

from truckdrone.models.columns import header_of, own_numbers
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance

MOST_TRUCKS = 1000


def trucks_by_depot(instance: Instance, trucks: float) -> Iterator[int]:
    """Without the column, each depot has `trucks`. A free number is one for every customer."""
    sites, nodes = instance.sites, instance.depot_nodes
    counts = [trucks] * len(nodes)
    if instance.further_depots and (header := header_of(sites, "trucks")):
        instance.columns_read.add(header)
        cells = own_numbers(sites, header, instance.rows)
        for j in (j for j in instance.customers if np.nan_to_num(cells[j])):
            raise InputError(f"the column {header} gives trucks to {instance.ids[j]!r}, a customer")
        counts = cells[nodes].tolist()
    for node, count in zip(nodes, counts, strict=True):
        if not is_fleet_size(count):
            given = "no" if math.isnan(count) or not count else f"{count:g}"
            raise InputError(
                f"the depot {instance.ids[node]!r} has {given} trucks; the column trucks needs a "
                f"whole number from 1 to {MOST_TRUCKS}, or inf, for each depot"
            )
        yield max(1, len(instance.customers)) if math.isinf(count) else int(count)


def is_fleet_size(count: float) -> bool:
    return count == math.inf or (1 <= count <= MOST_TRUCKS and count % 1 == 0)
