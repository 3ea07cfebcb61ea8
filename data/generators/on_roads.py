"""Put generated sites on a road network."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from truckdrone.data.roads import read_roads
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Projection
from truckdrone.models.roads import Roads
from truckdrone.models.sites import Sites


def random_points(rng: np.random.Generator, roads: Roads, count: int) -> Floats:
    """Uniform by length, on the largest part of the network in which all can reach each other."""
    labels = csgraph.connected_components(roads.graph, connection="strong")[1]
    pieces = np.flatnonzero((labels[roads.ends] == np.bincount(labels).argmax()).all(axis=1))
    lengths = roads.lengths[pieces].min(axis=1)
    if not lengths.sum() > 0:
        raise InputError("the roads allow no round trip")
    return roads.point(rng.choice(pieces, count, p=lengths / lengths.sum()), rng.random(count))


def scattered(rng: np.random.Generator, sites: Sites, source: Any) -> Sites:
    network = read_roads(source)
    projection = Projection(*network.xy.mean(axis=0)) if network.geographic else None
    xy = random_points(rng, network.in_plane(projection), len(sites.ids))
    if projection is not None:  # as when a table is read, the map is centred on the depot
        degrees = projection.to_degrees(xy)
        projection = Projection(*degrees[0].tolist())
        xy = projection.to_plane(degrees)
    roads = network.in_plane(projection)
    return replace(
        sites, xy=xy, projection=projection, roads=roads, truck_times=None, drone_times=None
    )
