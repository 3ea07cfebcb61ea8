"""Every plan of a tiny general VRPD. It reads a plain table and settings, and no instance."""

import math
from functools import cache
from itertools import pairwise, permutations, product

from references.fleets import earliest, flights_of, groupings, shared_out

DEFAULTS = {
    **{"objective": "makespan", "truck_price": 1, "drone_price": 0.1, "truck_fee": 0, "wage": 0},
    **{"trucks": 1, "drones": 1, "parcels": 1, "depot_drones": 0, "drone_speed": 2},
    **dict.fromkeys(["endurance", "capacity", "payload", "max_duration"], math.inf),
    **dict.fromkeys(["launch_time", "recovery_time"], 0),
    **dict.fromkeys(["truck_service_time", "drone_service_time"], 0),
    **{"rules": "poikonen", "open_route": False, "destination": None, "rounded": None},
    **{"time_windows": False, "optional_customers": False},
}


class Brute:
    """`rows` are dicts with id, x, y and perhaps role, trucks, weight, prize, ready and due."""

    def __init__(self, rows, **settings):
        vars(self).update(DEFAULTS | settings)
        self.row = {row["id"]: row for row in rows}
        self.depots = [row["id"] for row in rows if row["role"] == "depot"]
        self.customers = [s for s in self.row if s not in (*self.depots, self.destination)]
        self.theirs = self.rules == "sacramento"

    def cell(self, site, column, blank):
        value = self.row[site].get(column)
        return blank if value is None else value

    def of_depot_drones(self, name, otherwise):
        return getattr(self, f"depot_drone_{name}", otherwise)

    def length(self, *sites):
        points = [(self.row[site]["x"], self.row[site]["y"]) for site in sites]
        legs = [math.dist(*pair) for pair in pairwise(points)]
        return sum(int(10 * leg) / 10 if self.rounded else leg for leg in legs)

    def weight(self, sites):
        return sum(self.cell(site, "weight", 0) for site in sites if site in self.customers)

    def window(self, site):
        stated = self.cell(site, "ready", 0), self.cell(site, "due", math.inf)
        return stated if self.time_windows else (0, math.inf)

    def served(self, site):
        return [("zero", site, self.window(site)[0]), (site, "zero", -self.window(site)[1])]

    def flown(self, way, speed, aloft):
        """The gaps from a flight's launch to its arrival, which go by its first customer."""
        events = [("launch", way[1]), *way[1:-1], ("back", way[1])]
        gaps = [(events[-1], events[0], -aloft)]
        for at, hop in enumerate(pairwise(way)):
            gap = self.length(*hop) / speed + self.drone_service_time * (at > 0)
            gaps.append((events[at], events[at + 1], gap))
        return gaps + [gap for site in way[1:-1] for gap in self.served(site)]

    def ending(self, gaps, home, last, duration):
        due = self.window(last)[1] if not self.open_route else math.inf
        gaps = [*gaps, ("end", "zero", -min(due, self.window(home)[0] + duration))]
        times = earliest([gap for gap in gaps if gap[2] > -math.inf])
        return times["end"] if times else None

    def truck(self, home, stops, drones):
        """When it is done, and its cost; None if it breaks a rule."""
        flights = [flight for own in drones for flight in own]
        if self.weight([*stops, *(s for own in flights for s in own.visit)]) > self.capacity:
            return None
        gaps, flying = [("zero", ("served", 0), self.window(home)[0])], 0.0
        gaps += [(("served", at), ("leaves", at), 0) for at in range(len(stops))]
        gaps += [(("leaves", len(stops) - 1), "end", 0)]
        for at, (a, b) in enumerate(pairwise(stops), 1):
            begins, is_customer = b if b in self.customers else "home", b in self.customers
            gaps += [(("leaves", at - 1), begins, self.length(a, b))]
            gaps += [(begins, ("served", at), self.truck_service_time * is_customer)]
            gaps += self.served(b) if is_customer else []
        aloft = self.endurance - (self.launch_time + self.recovery_time) * self.theirs
        for own in drones:
            free = "zero"
            for flight in own:
                way = [stops[flight.launch], *flight.visit, stops[flight.land]]
                at_depots = way[0] not in self.customers and way[-1] not in self.customers
                if self.weight(flight.visit) > self.payload:
                    return None
                if self.theirs and (flight.launch == flight.land or at_depots):
                    return None
                launch, back, done = ((event, way[1]) for event in ("launch", "back", "done"))
                there, met = ("served", flight.launch), ("served", flight.land)
                gaps += self.flown(way, self.drone_speed, aloft)
                gaps += [(event, launch, self.launch_time) for event in (free, there)]
                gaps += [(event, done, self.recovery_time) for event in (back, met)]
                gaps += [(launch, ("leaves", flight.launch), 0), (done, ("leaves", flight.land), 0)]
                gaps += [(met, launch, -aloft)] * (not self.theirs or flight.launch > 0)
                free, flying = done, flying + self.length(*way)
        if (end := self.ending(gaps, home, stops[-1], self.max_duration)) is None:
            return None
        travel = self.truck_price * self.length(*stops) + self.drone_price * flying
        return end, travel + self.truck_fee + self.wage * (end - self.window(home)[0])

    def routes(self, home, sites):
        last = () if self.open_route else (self.destination or home,)
        for driven, *flown in shared_out(sites, 1 + self.drones):
            for stops in ((home, *path, *last) for path in permutations(driven)):
                options = (flights_of(part, len(stops), self.parcels) for part in flown)
                yield from (self.truck(home, stops, drones) for drones in product(*options))

    def days(self, home, sites):
        """The same for a drone from the depot."""
        limit = self.of_depot_drones
        for trips in groupings(sites):
            gaps, free = [("zero", "start", self.window(home)[0])], "start"
            for trip in trips:
                way = home, *trip, home
                aloft = limit("endurance", self.endurance)
                gaps += self.flown(way, limit("speed", self.drone_speed), aloft)
                gaps, free = [*gaps, (free, ("launch", trip[0]), 0)], ("back", trip[0])
            duration = limit("duration", self.max_duration)
            end = self.ending([*gaps, (free, "end", 0)], home, home, duration)
            light = all(self.weight(own) <= limit("payload", self.payload) for own in trips)
            if end is not None and light and max(map(len, trips)) <= limit("parcels", self.parcels):
                yield end, self.drone_price * sum(self.length(home, *own, home) for own in trips)

    def optimum(self):
        """Infinite if there is no plan."""

        @cache
        def least(kind, home, sites):
            found = filter(None, kind(home, sites))
            return min((own[self.objective == "cost"] for own in found), default=math.inf)

        vehicles, count = [], len(self.customers)
        for home in self.depots:
            vehicles += [(self.routes, home)] * min(self.cell(home, "trucks", self.trucks), count)
            vehicles += [(self.days, home)] * self.depot_drones
        start, best = min(self.window(home)[0] for home in self.depots), math.inf
        for left_out, *parts in shared_out(self.customers, 1 + len(vehicles)):
            prizes = (self.cell(site, "prize", math.inf) for site in left_out)
            lost = sum(prizes) if self.optional_customers or not left_out else math.inf
            if lost < best:
                used = zip(vehicles, parts, strict=True)
                values = [least(*vehicle, tuple(part)) for vehicle, part in used if part]
                value = sum(values) if self.objective == "cost" else max([start, *values])
                best = min(best, value + lost)
        return best
