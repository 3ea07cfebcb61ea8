"""Small mothership instances, and their optima by enumeration."""

from itertools import combinations, pairwise, permutations

import numpy as np

from truckdrone.catalogue import PROBLEMS
from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.mdrp_hc import lencomp
from truckdrone.formulations.order import Order
from truckdrone.models.sites import Sites, numbered
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings


def small(problem, targets=4, seed=0, **parameters):
    rng = np.random.default_rng(seed)
    xy, weights = rng.uniform(0, 50, (targets + 1, 2)), rng.uniform(0.5, 2, targets + 1)
    sites = Sites(numbered(targets + 1), xy, columns={"weight": weights})
    return PROBLEMS[problem].instance(sites, **{"endurance": 20} | parameters)


def every_order(instance):
    for sequence in permutations(instance.customers):
        if not instance.several_targets_per_sortie:
            yield sequence
            continue
        for count in range(len(sequence)):
            for cuts in combinations(range(1, len(sequence)), count):
                yield tuple(sequence[a:b] for a, b in pairwise((0, *cuts, len(sequence))))


def afresh(instance, order, build=None):
    """A new model for this one order, with nothing cached and no parameter left symbolic."""
    build = build or (lencomp.build if instance.several_targets_per_sortie else lenseq.build)
    return open_engine(build(instance, Order(order)), Settings()).solve(Deadline()).objective


def enumerated(instance, build=None):
    return min(afresh(instance, order, build) for order in every_order(instance))
