"""Nothing that a bundled model assumes may make a claim about a variant false."""

import json
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import ROOT
from references import fleets, mfstsp

import truckdrone
from truckdrone import InputError, Variant
from truckdrone.formulations.fstsp import murray_chu, two_index
from truckdrone.formulations.gapdp import flow as gapdp_flow
from truckdrone.formulations.htdd import schedules as htdd_schedules
from truckdrone.formulations.mfstsp import queues
from truckdrone.formulations.mvdrp import operations as mvdrp_operations
from truckdrone.formulations.pdstsp import cuts
from truckdrone.formulations.pdstsp import murray_chu as pdstsp_murray_chu
from truckdrone.formulations.tsp import mtz
from truckdrone.formulations.vrpd import schedules

INPUTS = ROOT / "tests" / "inputs"
GIVEN = INPUTS / "false-proof-variants"
EPOCH = 1_800_000_000
WINDOWS, TWO_TRUCKS = {"time_windows": True}, {"trucks": 2, "drones": 0}


def variant(base, **members):
    return type("Drawn", (Variant,), {"base": base, "__module__": __name__, **members})


@pytest.mark.parametrize("method", ["auto", "model", "lns"])
@pytest.mark.parametrize(
    ("name", "table", "settings", "optimum"),
    [
        ("SoftGap", "gap.csv", WINDOWS, 802),
        ("HardGap", "gap.csv", WINDOWS, 802),
        ("Slot", "gap.csv", {}, 501.5),
        ("MixedFleet", "fleet3.csv", TWO_TRUCKS, 29.856748),
        ("MixedFleet", "fleet.csv", TWO_TRUCKS, 20),
    ],
)
def test_the_optimum_is_proven(name, table, settings, optimum, method):
    instance = truckdrone.read(f"{GIVEN}/variants.py:{name}", GIVEN / table, **settings)
    result = truckdrone.solve(instance, method, **{"iterations": 30} if method == "lns" else {})
    assert result.objective == pytest.approx(optimum)
    assert result.status == "optimal" or method == "lns"


@dataclass
class TimeRules:
    """Customer 1 is not served before `release`, and customer 2 not until `gap` after it."""

    release: float
    gap: float
    #: Through so many variables of the user's own.
    links: int

    def violations(self, _, schedule):
        if schedule.served_at[1] < self.release - 1e-4:
            yield "1 is too soon"
        if schedule.served_at[2] < schedule.served_at[1] + self.gap - 1e-4:
            yield "2 is too soon after 1"

    def add_to(self, m, first, second):
        """Each list holds the clocks of which one is the customer's."""
        m.rules, m.links = pyo.ConstraintList(), pyo.VarList(domain=pyo.NonNegativeReals)
        for later, earlier, gap in (first, [0], self.release), (second, first, self.gap):
            for _ in range(self.links):
                link = m.links.add()
                for time in earlier:
                    m.rules.add(link >= time + gap / 2)
                earlier, gap = [link], gap / 2
            for after, before in product(later, earlier):
                m.rules.add(after >= before + gap)
        return m

    def gaps(self, begins):
        (first, offset), (second, other) = begins[1], begins[2]
        return [("zero", first, self.release - offset), (first, second, self.gap + offset - other)]


def drawn_table(rng, start, windows):
    table = {"id": [*"Dabc"], "x": rng.integers(0, 30, 4), "y": rng.integers(0, 30, 4)}
    table["weight"] = [0, *rng.integers(1, 4, 3)]
    if windows:
        ready = rng.choice([0, 0, 40, 400], 3)
        table["ready"] = [start, *(start + ready)]
        table["due"] = [None, *(start + ready + rng.choice([30, 900, 900, 9000], 3))]
    return table


def best_fleet_plan(instance, rules, rooms):
    """Holds are allowed, as the rules join the gaps in time of every plan."""
    best = math.inf
    for parts in fleets.shared_out(instance.ids[1:-1], instance.trucks):
        loads = [sum(instance.weights[instance.node_of[s]] for s in part) for part in parts]
        if any(load > room for load, room in zip(loads, rooms, strict=False)):
            continue
        for routes in product(*(list(fleets.routes_of(instance, part)) for part in parts)):
            found = [fleets.gaps_of(instance, route) for route in routes]
            if not all(found):
                continue
            gaps, begins = [], {}
            for t, (route, (own, end, _)) in enumerate(zip(routes, found, strict=True)):
                named = {"zero": "zero"}
                gaps += [(named.get(a, (t, a)), named.get(b, (t, b)), gap) for a, b, gap in own]
                gaps.append(((t, end), "end", 0))
                places = {site: at for at, site in enumerate(route.truck)}
                places |= {f.visit[0]: f.visit[0] for own in route.drones for f in own}
                begins |= {
                    instance.node_of[s]: ((t, ("begins", at)), 0) for s, at in places.items()
                }
            if times := fleets.earliest(gaps + rules.gaps(begins)):
                best = min(best, times["end"])
    return best


def assert_no_false_claim(instance, optimum, start=0):
    """Returns whether the answer was proven."""
    result = truckdrone.solve(instance, "model")
    slack = 1e-5 * (optimum - start)
    assert result.status != "infeasible" or optimum == math.inf
    assert result.bound is None or result.bound <= optimum + slack
    assert result.objective is None or result.objective >= optimum - slack - 1e-3
    assert result.status != "optimal" or result.objective <= optimum + slack
    return result.status in ("optimal", "infeasible")


def case_with_clocks(base, rng):
    windows = base != "murray-chu" and rng.random() < 0.6
    start = rng.choice([0, 480, EPOCH]).item() if windows else 0
    table, links = drawn_table(rng, 0, windows), rng.integers(3)
    release, gap = rng.choice([0, 20, 700]).item(), rng.choice([0, 15, 300]).item()
    settings = {"time_windows": windows, "endurance": rng.choice([15, 40, math.inf])}
    settings |= {"launch_time": rng.integers(2), "truck_service_time": rng.integers(2)}
    fleet = {"trucks": 2, "drones": rng.integers(2)} if base == "vrpd" else {}
    rooms = rng.permutation([9, rng.integers(1, 5)]).tolist() if fleet else [math.inf]
    if fleet:  # `schedules` has clocks for the truck's services
        table["drone"] = [0, 0, 0, 1]
    rule_set = "murray-chu" if base in ("fstsp", "murray-chu") else "poikonen"
    plain = truckdrone.read("vrpd", table, rules=rule_set, **settings, **fleet)
    optimum = start + best_fleet_plan(plain, TimeRules(release, gap, links), rooms)

    rules = TimeRules(start + release, gap, links)
    for column in ("ready", "due") * windows:
        table[column] = [time if time is None else start + time for time in table[column]]

    def violations(self, instance, schedule):
        yield from rules.violations(instance, schedule)
        for room, route in zip(rooms, schedule.plan.get("trucks", ()), strict=False):
            sites = [*route["truck"], *(f["visit"][0] for own in route["drones"] for f in own)]
            if sum(instance.weights[instance.node_of[site]] for site in sites) > room:
                yield "a truck is overloaded"

    def build(self, instance):
        if not fleet:
            m = two_index.build(instance)
            return rules.add_to(m, [m.served_at[1]], [m.served_at[2]])
        m = schedules.build(instance)
        load = {t: sum(instance.weights[j] * m.serves[t, j] for j in (1, 2, 3)) for t in m.TRUCKS}
        m.fits = pyo.Constraint(m.TRUCKS, rule=lambda m, t: load[t] <= rooms[t - 1])
        service = instance.truck_service_time
        return rules.add_to(m, *([m.arrives[t, j] - service for t in m.TRUCKS] for j in (1, 2)))

    own = variant(base, build=build, violations=violations)
    return truckdrone.read(own, table, **settings, **fleet), optimum, start


def case_with_a_driver(base, rng):
    table = drawn_table(rng, 0, False) | {"drone": [0, 0, 0, 1], "weight": [0, 1, 1, 1]}
    table |= {"x": 100 * table["x"], "y": 100 * table["y"]}
    rules = TimeRules(rng.choice([0, 9000]).item(), rng.choice([50, 5000]).item(), rng.integers(3))

    def build(self, instance):
        m = queues.build(instance)
        return rules.add_to(m, [m.served_at[1]], [m.served_at[2]])

    own = variant(base, build=build, violations=lambda _, *given: rules.violations(*given))
    instance = truckdrone.read(own, table)
    return instance, mfstsp.optimum(instance, rules.gaps), 0


def case_of_a_tour(base, rng):
    rules = TimeRules(rng.choice([0, 700]).item(), rng.choice([0, 300]).item(), rng.integers(3))

    def build(self, instance):
        m = mtz.build(instance)
        m.served_at = pyo.Var(range(5), domain=pyo.NonNegativeReals)

        @m.Constraint(m.ARCS)
        def takes_time(m, i, j):
            excused = 2000 * (1 - m.drives[i, j])
            return m.served_at[j] >= m.served_at[i] + instance.truck[i, j] - excused

        m.duration.expr = m.served_at[4]
        return rules.add_to(m, [m.served_at[1]], [m.served_at[2]])

    table = drawn_table(rng, 0, False)
    own = variant(base, build=build, violations=lambda _, *given: rules.violations(*given))
    plain = truckdrone.read("vrpd", table, drones=0)
    return truckdrone.read(own, table), best_fleet_plan(plain, rules, []), 0


def case_with_depot_drones(base, rng):
    """Each of four drones may serve only some customers."""
    barred, table = rng.random((4, 4)) < 0.6, drawn_table(rng, 0, False)
    bundled = {"pdstsp": rng.choice([cuts, pdstsp_murray_chu]), "htdd": htdd_schedules}[base]

    def violations(self, instance, schedule):
        for d, trips in enumerate(schedule.plan["drones"]):
            if any(barred[d, instance.node_of[site]] for site in np.ravel(trips)):
                yield f"drone {d + 1} serves a customer whom it may not"

    def build(self, instance):
        m = bundled.build(instance)
        for j, d in m.flies if base == "pdstsp" else ():
            m.flies[j, d].setub(int(not barred[d - 1, j]))
        for d, f in getattr(m, "makes", ()):
            m.makes[d, f].setub(int(not barred[d - 1, m.trips[f].customers[0]]))
        return m

    limits = {"payload": 0, "independent_payload": 1, "independent_range": math.inf}
    own, table = variant(base, build=build, violations=violations), table | {"weight": [0, 1, 1, 1]}
    instance = truckdrone.read(own, table, drones=4, **(limits if base == "htdd" else {}))
    optimum = math.inf
    for owners in product(range(5), repeat=3):
        flown = [(d, j) for j, d in enumerate(owners, 1) if d < 4]
        if not any(barred[pair] for pair in flown):
            trips = [sum(2 * instance.drone[0, j] for e, j in flown if e == d) for d in range(4)]
            for order in permutations(j for j, d in enumerate(owners, 1) if d == 4):
                driving = instance.truck[[0, *order], [*order, 4]].sum()
                optimum = min(optimum, max(driving, *trips))
    return instance, optimum, 0


CASES = {
    **dict.fromkeys(["fstsp", "tspd", "vrpd"], case_with_clocks),
    **dict.fromkeys(["pdstsp", "htdd"], case_with_depot_drones),
    "mfstsp": case_with_a_driver,
    "tsp": case_of_a_tour,
}


@pytest.mark.parametrize("base", CASES)
def test_random_variants_get_no_false_claim(base):
    count = 10 if CASES[base] is case_with_clocks else 4
    rngs = (np.random.default_rng([len(base), seed]) for seed in range(count))
    proven = [assert_no_false_claim(*CASES[base](base, rng)) for rng in rngs]
    assert sum(proven) >= 0.7 * count


def test_an_objective_that_rewards_lateness_gets_no_false_bound():
    """Each unit by which customer 1 is served later earns 2, up to time 5000."""

    def build(self, instance):
        m = two_index.build(instance)
        m.paid = pyo.Var(bounds=(0, 5000))
        m.earns = pyo.Constraint(expr=m.paid <= m.served_at[1])
        m.makespan.expr -= 2 * m.paid
        return m

    def objective(self, instance, schedule):
        return schedule.makespan - 2 * min(5000, schedule.served_at[1])

    table = {"x": [0, 4], "y": [0, 0], "drone": [0, 0]}
    result = truckdrone.solve(
        truckdrone.read(variant("fstsp", build=build, objective=objective), table)
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(5004 - 10_000))


@pytest.mark.parametrize("bundled", [two_index, murray_chu])
def test_a_lazy_constraint_on_a_clock_is_not_taken_for_infeasible(bundled):
    def build(instance):
        m = bundled.build(instance)
        clock = (m.served_at if bundled is two_index else m.truck_time)[1]
        m.lazy_constraints = lambda m: [clock >= 1e5] * ((clock.value or 0) < 1e5 - 1)
        return m

    instance = truckdrone.read("fstsp", {"x": [0, 4, 4], "y": [0, 0, 3], "drone": [0, 0, 0]})
    result = truckdrone.solve(instance, formulation=build)
    assert result.status != "infeasible" and "could not be ruled out" in " ".join(result.notes)


def test_a_flight_keeps_the_order_that_a_variant_prefers():
    def build(self, instance):
        m = htdd_schedules.build(instance)
        for (_, _, f), flies in m.flies.items():
            flies.setub(int(m.sorties[f].customers == (2, 1)))
        m.flies_once = pyo.Constraint(expr=sum(m.flies.values()) == 1)
        return m

    table = {"id": [*"Dab"], "x": [0, 1, 1], "y": [0, 0, 1]}
    result = truckdrone.solve(truckdrone.read(variant("htdd", build=build), table, drones=0))
    assert result.plan["trucks"][0]["drones"][0][0]["visit"] == ["b", "a"]


@pytest.mark.parametrize(("base", "bundled"), [("mvdrp", mvdrp_operations), ("gapdp", gapdp_flow)])
def test_a_model_of_the_quickest_plans_alone_proves_nothing_under_new_rules(base, bundled):
    own = variant(base, build=lambda _, instance: bundled.build(instance), violations=lambda *_: ())
    result = truckdrone.solve(truckdrone.generate(own, 2))
    assert (result.status, result.bound) == ("feasible", None)


def test_a_model_that_would_take_gigabytes_is_refused():
    own = variant("htdd", build=lambda self, instance: htdd_schedules.build(instance))
    with pytest.raises(InputError, match="meant for up to 10 customers"):
        truckdrone.solve(truckdrone.generate(own, 100), "model")


def test_a_changed_class_attribute_counts():
    own = variant("tsp", fee=1.0)
    assert truckdrone.generate(own, 2).variant.fee == 1
    own.fee = 7.0
    assert truckdrone.generate(own, 2).variant.fee == 7


def test_variants_are_solved_in_threads_and_in_other_processes():
    name = f"{GIVEN}/variants.py:HardGap"
    instances = [truckdrone.generate(name, 2, seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(truckdrone.solve, instances))
    assert {result.status for result in results} == {"optimal"}
    program = (
        "import json, pickle, sys, truckdrone; instance, plan = pickle.load(sys.stdin.buffer);"
        "print(json.dumps(truckdrone.check(instance, plan).objective))"
    )
    sent = pickle.dumps((instances[0], results[0].plan))
    answer = subprocess.run([sys.executable, "-c", program], input=sent, capture_output=True)
    assert json.loads(answer.stdout) == results[0].objective
