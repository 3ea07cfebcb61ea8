"""Notes on travel times that are valid, but seldom what the user meant."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.geometry import TravelTimes
from truckdrone.models.sites import Sites

#: Times from two sources are suspect if they differ by this factor, which is less than that
#: between seconds and minutes. Speeds that the user has set both are suspect from the second.
_MIXED_UNITS, _MIXED_SPEEDS = 25.0, 1000.0
#: A note names so many sites, and speeds are compared on the legs from the depot to so many.
_NAMED, _SAMPLED = 10, 200


def cut_off_sites(ids: Sequence[str], times: Any, end: int | None) -> list[str]:
    """Name the sites that closed arcs part from the depot, or from the site `end`."""
    from scipy.sparse import csgraph, csr_array

    def beyond(open_arcs: Any, start: int) -> list[int]:
        reached = csgraph.breadth_first_order(open_arcs, start, return_predecessors=False)
        return np.setdiff1d(np.arange(len(ids)), reached).tolist()

    def named(sites: list[int]) -> str:
        return ", ".join(repr(ids[site]) for site in sites[:_NAMED]) + ", ..." * bool(
            sites[_NAMED:]
        )

    arcs = csr_array(np.isfinite(times))
    unreached = beyond(arcs, 0)
    stranded = [] if end is None else sorted({*beyond(arcs.T, end)} - {*unreached})
    notes = [f"the truck cannot reach {named(unreached)}"] * bool(unreached)
    return notes + [f"the truck cannot get home from {named(stranded)}"] * bool(stranded)


def unlikely_speeds(times: Mapping[str, TravelTimes], sites: Sites) -> list[str]:
    """A note if one vehicle is so much faster than the other that their units must differ."""
    if "drone" not in times or any(own.xy is own.table is None for own in times.values()):
        return []
    truck, others = times["truck"], np.arange(1, min(len(sites.ids), _SAMPLED))
    if sites.roads_in_minutes:
        truck = replace(truck, table=sites.road_distances, speed=1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = truck[0, others] / times["drone"][0, others]
    if not len(ratios := ratios[np.isfinite(ratios) & (ratios > 0)]):
        return []
    own_times = sites.truck_times is not None or sites.drone_times is not None
    ratio = float(np.median(ratios))
    faster, slower = ("drone", "truck") if ratio > 1 else ("truck", "drone")
    factor = max(ratio, 1 / ratio)
    if factor < (_MIXED_UNITS if own_times or sites.roads_in_minutes else _MIXED_SPEEDS):
        return []
    return [
        f"the {faster} is about {factor:,.0f} times as fast as the {slower}; are all times and "
        "speeds in the same units? Routing services answer in seconds"
    ]
