"""Optional customers: a table's column `prize` says what is lost if one is left out."""

import math

import numpy as np

from truckdrone.models.columns import header_of, own_numbers
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance


def read_prizes(instance: Instance) -> Floats:
    """By node. A customer whose cell is blank must be served, and so has an infinite prize."""
    sites, names = instance.sites, instance.ids
    if (header := header_of(sites, "prize")) is None:
        name = sites.name or "the instance"
        raise InputError(f"optional_customers needs a column prize, and {name} has none")
    instance.columns_read.add(header)
    cells = own_numbers(sites, header, instance.rows)
    for node in np.flatnonzero(np.nan_to_num(cells)).tolist():
        if node not in instance.customers:
            raise InputError(
                f"the column {header} gives a prize to the depot {names[node]!r}, which cannot be "
                "left out; leave that cell blank"
            )
        if cells[node] < 0:
            raise InputError(f"the prize of {names[node]!r} is {cells[node]:g}, which is negative")
    prizes = np.where(np.isnan(cells), math.inf, cells)
    prizes[0] = prizes[instance.end :] = math.inf
    return prizes
