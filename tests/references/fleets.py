"""Every plan of a tiny fleet, timed by a simulator that shares nothing with the checker."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

from truckdrone.models.vrpd import Flight, Route


def groupings(sites):
    """Every way to put `sites` in order and cut them into trips."""
    for order, cuts in product(permutations(sites), product([0, 1], repeat=max(len(sites) - 1, 0))):
        ends = [0, *(at + 1 for at, cut in enumerate(cuts) if cut), len(sites)]
        yield tuple(order[a:b] for a, b in pairwise(ends) if a < b)


def shared_out(sites, count):
    for owners in product(range(count), repeat=len(sites)):
        yield [
            [s for s, owner in zip(sites, owners, strict=True) if owner == k] for k in range(count)
        ]


def flights_of(sites, stops, parcels):
    for trips in groupings(sites):
        if all(len(trip) <= parcels for trip in trips):
            for places in combinations_with_replacement(range(stops), 2 * len(trips)):
                yield tuple(map(Flight, places[::2], trips, places[1::2]))


def routes_of(instance, sites):
    last = () if instance.open_route else (instance.end_id,)
    for driven, *flown in shared_out(sites, 1 + instance.carried.count):
        for path in permutations(driven):
            own = (
                flights_of(part, 1 + len(path) + len(last), instance.carried.parcels)
                for part in flown
            )
            yield from (Route((instance.ids[0], *path, *last), d) for d in product(*own))


def _cell(instance, column, site, blank):
    cells = {**instance.sites.own_columns, **instance.sites.columns}.get(column)
    value = math.nan if cells is None else cells[instance.sites.ids.index(site)]
    return blank if math.isnan(value) else value


def _weight(instance, sites):
    customers = set(sites) - {instance.ids[0], instance.end_id}
    return sum(_cell(instance, "weight", site, instance.weight) for site in customers)


def _flying(instance, sites):
    return sum(instance.drone[instance.node_of[a], instance.node_of[b]] for a, b in pairwise(sites))


def _may_fly(instance, sites, payload, distance):
    eligible = all(instance.drone_may_serve[instance.node_of[site]] for site in sites[1:-1])
    in_range = _flying(instance, sites) * instance.drone_speed <= distance + 1e-9
    return eligible and in_range and _weight(instance, sites[1:-1]) <= payload + 1e-9


def earliest(gaps):
    """The least times with later ≥ earlier + gap for each (earlier, later, gap); None if none."""
    times = defaultdict(lambda: -math.inf, zero=0.0)
    for _ in range(len(gaps) + 1):
        broken = [(b, times[a] + gap) for a, b, gap in gaps if times[a] + gap > times[b] + 1e-9]
        if not broken:
            return times
        for event, time in broken:
            times[event] = max(times[event], time)
        if times["zero"] > 0:
            break
    return None


def gaps_of(instance, route):
    """The route's gaps in time, its last event and its drones' flying; None if it is invalid."""
    rules, stops, depot = instance.rule_set, route.truck, instance.ids[0]
    aloft = instance.endurance - instance.recovery_time * rules.recovery_drains

    def window(site):
        stated = (_cell(instance, *own) for own in [("ready", site, 0), ("due", site, math.inf)])
        return tuple(stated) if instance.time_windows else (0, math.inf)

    def within_window(event, site):
        return [("zero", event, window(site)[0]), (event, "zero", -window(site)[1])]

    gaps, flying, end = [("zero", ("served", 0), window(depot)[0])], 0.0, ("leaves", len(stops) - 1)
    gaps += [(end, "zero", -window(depot)[0] - instance.max_duration)]
    gaps += [] if instance.open_route else [(end, "zero", -window(stops[-1])[1])]
    gaps += [(("served", at), ("leaves", at), 0) for at in range(len(stops))]
    for at, (a, b) in enumerate(pairwise(stops), 1):
        driving, customer = (
            instance.truck[instance.node_of[a], instance.node_of[b]],
            b not in (depot, instance.end_id),
        )
        gaps += [(("leaves", at - 1), ("begins", at), driving * (a != b))]
        gaps += [(("begins", at), ("served", at), instance.truck_service_time * customer)]
        gaps += within_window(("begins", at), b) if customer else []
    for flights in route.drones:
        free = "zero"
        for flight in flights:
            way, j = [stops[flight.launch], *flight.visit, stops[flight.land]], flight.visit[0]
            if not _may_fly(
                instance, way, instance.payload, getattr(instance, "drone_range", math.inf)
            ):
                return None
            if flight.launch == flight.land and not rules.truck_waits:
                return None
            launching = instance.launch_time * (way[0] != depot or not rules.free_depot_launch)
            launch, begins, back, done = (
                (event, j) for event in ("launch", "begins", "back", "done")
            )
            rest = instance.drone_service_time + _flying(instance, way[1:])
            flying += _flying(instance, way[:2]) + rest
            gaps += [(free, launch, launching), (("served", flight.launch), launch, launching)]
            gaps += [(launch, begins, _flying(instance, way[:2])), *within_window(begins, j)]
            gaps += [
                (begins, back, rest),
                (back, launch, -aloft),
                (launch, ("leaves", flight.launch), 0),
            ]
            gaps += [(own, done, instance.recovery_time) for own in (back, ("served", flight.land))]
            gaps += [(done, ("leaves", flight.land), 0)]
            gaps += [(("served", flight.land), launch, -aloft)] * rules.drone_hovers
            free = done
    flown = [site for flights in route.drones for flight in flights for site in flight.visit]
    fits = _weight(instance, [*stops, *flown]) <= instance.capacity + 1e-9
    return ([gap for gap in gaps if gap[2] > -math.inf], end, flying) if fits else None


def simulated(instance, route):
    """When a truck is done, and how long its drones fly; None if a rule is broken."""
    found = gaps_of(instance, route)
    times = found and earliest(found[0])
    return (times[found[1]], found[2]) if times else None


def _independent_time(instance, sites):
    speed, depot = instance.independent_speed or instance.drone_speed, instance.ids[0]
    limits = instance.independent_payload, instance.independent_range
    return min(
        (
            sum(_flying(instance, way) for way in ways) * instance.drone_speed / speed
            for trips in groupings(sites)
            for ways in [[(depot, *trip, depot) for trip in trips]]
            if all(_may_fly(instance, way, *limits) for way in ways)
        ),
        default=math.inf,
    )


def enumerated(instance):
    """The least objective; infinite if there is no plan."""

    @cache
    def outcomes(sites):
        return set(filter(None, (simulated(instance, own) for own in routes_of(instance, sites))))

    best, trucks = math.inf, instance.trucks
    for parts in shared_out(instance.ids[1:-1], trucks + instance.independent.count):
        alone = [_independent_time(instance, part) for part in parts[trucks:]]
        for chosen in product(*(outcomes(tuple(part)) for part in parts[:trucks])):
            cost = sum(end + instance.drone_cost * flying for end, flying in chosen)
            best = min(
                best, max(*alone, *(end for end, _ in chosen), 0) + instance.cost_weight * cost
            )
    return best
