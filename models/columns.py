"""Find a table's column by the name that a user's code asks for."""

import re

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.parameters import unknown
from truckdrone.models.sites import Sites

#: Optional columns of numbers. A blank cell takes the parameter of the same name, or 0.
AMOUNTS = ("weight", "radius", "drone_service_time", "truck_service_time")
#: Marks the later of two columns with the same header.
REPEATED = " (repeated)"


def column_key(header: str) -> str:
    """A header, whatever its case and its spaces."""
    return re.sub(r"[\s-]+", "_", header.strip().lower())


def without_unit(key: str) -> str:
    """The name in a header such as "weight (kg)"."""
    return re.sub(r"_?[(\[].*", "", key).strip("#*:_")


def matching_headers(sites: Sites, name: str) -> list[str]:
    """Those that spell the name, or failing that those that add a unit to it."""
    keys = {header: column_key(header.removesuffix(REPEATED)) for header in sites.own_columns}
    exact = [header for header, key in keys.items() if key == column_key(name)]
    return exact or [h for h, key in keys.items() if without_unit(key) == column_key(name)]


def header_of(sites: Sites, name: str) -> str | None:
    found = matching_headers(sites, name)
    if len(found) > 1:
        raise InputError(
            f"{sites.name or 'the table'}: the column {name} occurs twice; keep one, or rename the "
            "other"
        )
    return found[0] if found else None


def _no_number(cells: tuple[str, ...]) -> str:
    odd = (cell for cell in cells if not re.fullmatch(r"[+-]?\d*[.,]?\d*", cell))
    return next(odd, max(cells))


def numbers_of(sites: Sites, header: str | None, name: str, required: bool) -> Floats:
    """By site, with NaN for a blank cell."""
    cells = sites.columns.get(name) if header is None else sites.own_columns[header]
    if cells is None and required:
        raise unknown(f"column of {sites.name or 'the instance'}:", name, sites.own_columns)
    if isinstance(cells, tuple):
        raise InputError(
            f"the column {header} holds {_no_number(cells)!r}, which is not a plain number; "
            'to read it as text, give default=""'
        )
    return np.full(len(sites.ids), np.nan) if cells is None else cells


def own_numbers(sites: Sites, header: str, rows: Ints) -> Floats:
    """These rows of a column that a bundled problem needs as numbers, with NaN for a blank cell."""
    cells = sites.own_columns[header]
    if isinstance(cells, tuple):
        raise InputError(
            f"the column {header} holds {_no_number(cells)!r}; it needs plain numbers, "
            "with one decimal mark and no thousands separators"
        )
    return cells[rows]


def texts_of(sites: Sites, header: str | None, rows: Ints) -> list[str]:
    """The cells of these rows, as they were typed."""
    if header is None:
        return [""] * len(rows)
    cells = sites.column_texts.get(header, sites.own_columns[header])
    if isinstance(cells, tuple):
        return [cells[row] for row in rows]
    return ["" if np.isnan(cells[row]) else f"{cells[row]:.15g}" for row in rows]
