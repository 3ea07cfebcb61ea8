"""Plan for time windows with the fleets' search, as a fleet of one truck with one drone."""

from dataclasses import asdict

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealing import anneal
from truckdrone.models import vrpd
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.instance import parameters_of


def _steps(tour: vrpd.Tour) -> list[Step]:
    place = {node: at for at, node in enumerate(tour.path)}
    sorties = (sortie for own in tour.drones for sortie in own)
    steps, at = [], 0
    for i, (j,), k in sorted(sorties, key=lambda own: (place[own.launch], place[own.land])):
        steps += [Step(tour.path[at : place[i] + 1])] * (place[i] > at)
        steps.append(Step([i, k] if i == k else tour.path[place[i] : place[k] + 1], j))
        at = place[k]
    return steps + [Step(tour.path[at:])] * (at < len(tour.path) - 1)


def keeping_windows(instance: Instance, run: Run, rounds: int | None) -> Plan | None:
    """The fleet lacks the two switches that `ha` adds, but they only make a plan quicker."""
    stated = {name: getattr(instance, name) for name in parameters_of(Instance)}
    stated |= asdict(instance.rule_set) | {"rules": "poikonen"}
    shared = {name: stated[name] for name in parameters_of(vrpd.Instance) if name in stated}
    found = anneal(vrpd.Instance(instance.sites, **shared), run, rounds)
    return None if found is None else Plan.of(instance, _steps(found[0].tours[0]))
