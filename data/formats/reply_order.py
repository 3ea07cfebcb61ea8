"""Which site each row and column of a routing service's reply is for, by what the reply states."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import EARTH_RADIUS_KM, Floats, Ints
from truckdrone.models.sites import Sites

#: In metres. Two orders fit equally well if they differ by no more than this at any site: if the
#: reply says how far it has moved each one onto a road, and if it does not.
_TIED_IF_STATED, _TIED = 10.0, 100.0
#: A site that has been moved further than this gets a note.
_FAR = 1000.0


class Order(NamedTuple):
    #: By site, its row and its column in the reply; None if the reply does not say.
    rows: Ints | None
    columns: Ints | None
    notes: list[str]


class _Places(NamedTuple):
    lon_lat: Floats
    #: The metres by which each was moved; NaN if that is not stated.
    moved: Floats


def _places(entries: Any, size: int) -> _Places | None:
    with suppress(KeyError, TypeError, ValueError, AttributeError, IndexError):
        entries = entries[0] if isinstance(entries[0], list) else entries  # an older Valhalla
        points = [own.get("location") or (own["lon"], own["lat"]) for own in entries]
        moved = [own.get("distance", own.get("snapped_distance")) for own in entries]
        places = _Places(np.array(points, float), np.array(moved, float))
        if places.lon_lat.shape == (size, 2) and np.isfinite(places.lon_lat).all():
            return places
    return None


def _metres(first: Floats, second: Floats) -> Floats:
    """Between each of the first points and each of the second."""
    from scipy.spatial.distance import cdist

    def on_sphere(lon_lat: Floats) -> Floats:
        lon, lat = np.radians(lon_lat).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    chords = cdist(on_sphere(first), on_sphere(second))
    return np.asarray(2000 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, chords / 2)))


def _matched(misfit: Floats, tied: float, likely: list[Ints]) -> Ints:
    """For each row a column of its own: a `likely` order, unless another fits clearly better."""
    from scipy.optimize import linear_sum_assignment

    rows, best = linear_sum_assignment(misfit**2)
    fitting = (own for own in likely if (misfit[rows, own] <= misfit[rows, best] + tied).all())
    return next(fitting, best)


def _by_places(sites: Sites, places: _Places, name: str) -> tuple[Ints | None, list[str]]:
    size, order, moved = len(sites.ids), None, np.nan_to_num(places.moved)
    if sites.projection is not None:
        apart = _metres(sites.from_plane(sites.xy), places.lon_lat)
        depot = sites.depot_row
        as_listed = np.array([depot, *range(depot), *range(depot + 1, size)])
        tied = _TIED if np.isnan(places.moved).any() else _TIED_IF_STATED
        order = _matched(np.abs(apart - moved), tied, [np.arange(size), as_listed])
        if np.median(np.abs(apart - moved)[np.arange(size), order]) > _FAR:
            order = None  # the places say nothing about the order
        moved = apart[np.arange(size), np.arange(size) if order is None else order]
    if moved.max() <= _FAR:
        return order, []
    return order, [
        f"in {name}, the place of {sites.ids[moved.argmax()]!r} lies {moved.max() / 1000:,.1f} km "
        f"from the table's, and {int((moved > _FAR).sum())} of {size} lie over 1 km off; check "
        "that the service's map covers the area, and that it was given longitude first"
    ]


def _by_vroom_indices(sites: Sites, document: dict[str, Any], name: str) -> Order:
    starts = {own.get("start_index") for own in document.get("vehicles", ())} - {None}
    jobs = [own for own in document["jobs"] if "location_index" in own]
    if not (starts or jobs):
        return Order(None, None, [])
    customers, notes = sites.ids[1:], []
    for key in "description", "id":
        by_name = {str(own.get(key)): own["location_index"] for own in jobs}
        if by_name.keys() == set(customers):
            indices = [by_name[site] for site in customers]
            break
    else:
        indices = [own["location_index"] for own in jobs]
        notes = [f"the jobs of {name} do not bear the table's ids, and were taken in its order"]
    order = [*(starts or set(range(len(sites.ids))) - set(indices)), *indices]
    if order == list(range(len(order))):
        return Order(None, None, [])
    if sorted(order) != list(range(len(sites.ids))):
        raise InputError(
            f"{name}: its start_index and location_index must give each of the table's sites a "
            "row of its own"
        )
    return Order(np.array(order, int), np.array(order, int), notes)


def _by_addresses(sites: Sites, origins: list[str], destinations: list[str]) -> Order:
    """Google's addresses may be the ids. If not, they still pair each column with a row."""
    named = sorted(origins) == sorted(sites.ids)
    wanted = sites.ids if named else origins
    rows = np.array([origins.index(own) for own in wanted]) if named else None
    if sorted(destinations) != sorted(wanted) or len(set(wanted)) != len(sites.ids):
        return Order(rows, rows, [])
    return Order(rows, np.array([destinations.index(own) for own in wanted]), [])


def stated_order(sites: Sites, document: Any, name: str) -> Order:
    if not isinstance(document, dict):
        return Order(None, None, [])
    try:
        if "jobs" in document:
            return _by_vroom_indices(sites, document, name)
        if "origin_addresses" in document:
            addresses = document["origin_addresses"], document.get("destination_addresses", [])
            return _by_addresses(sites, *addresses)
    except (TypeError, AttributeError):
        raise InputError(f"{name}: its list of sites is damaged") from None
    size = len(sites.ids)
    sources = _places(document.get("sources"), size)
    targets = _places(document.get("destinations", document.get("targets")), size)
    if (sources := sources or targets) is None:
        return Order(None, None, [])
    rows, notes = _by_places(sites, sources, name)
    if targets is None:
        return Order(rows, rows, notes)
    column_of_row = _matched(_metres(sources.lon_lat, targets.lon_lat), 0.0, [np.arange(size)])
    return Order(rows, column_of_row if rows is None else column_of_row[rows], notes)
