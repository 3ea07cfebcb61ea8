"""A user's own problem and method."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import ROOT

import truckdrone
from truckdrone import InputError, Variant
from truckdrone.formulations.fstsp import agatz, flow, murray_chu, operations, two_index
from truckdrone.formulations.mvdrp import shortest_path
from truckdrone.formulations.vrpd import schedules

ORDERS = ROOT / "examples" / "orders.csv"


class Tolls(Variant):
    """Each customer has a toll, which only the truck pays."""

    base = "fstsp"
    factor: float = 1.0

    def objective(self, instance, schedule):
        toll = instance.column("toll")
        driven = {instance.node_of[a.site] for a in schedule.activities if a.kind == "drive"}
        return schedule.makespan + self.factor * sum(toll[j] for j in driven)

    def build(self, instance, *, most_flights: int = 9):
        m, toll = flow.build(instance), instance.column("toll")
        m.few = pyo.Constraint(expr=sum(m.flown.values()) <= most_flights)
        m.makespan.expr += self.factor * sum(toll[j] * m.visits[j] for j in m.CUSTOMERS)
        return m


@pytest.fixture
def table(tmp_path):
    """The truck's tour takes 14, and one that leaves out a corner 12."""
    path = tmp_path / "t.csv"
    path.write_text("id,x,y,Toll (EUR),zone\nD,0,0,,\na,4,0,01,N\nb,4,3,-50,S\nc,0,3,7,\n")
    return path


def test_status_bound_and_gap_refer_to_the_variants_objective(table):
    instance = truckdrone.read(Tolls, table, drone_speed=100, factor=2)
    result = truckdrone.solve(instance)
    # The truck drives to b and back, and the drone serves a and c on the way.
    assert (result.status, result.objective, result.bound) == ("optimal", -90, pytest.approx(-90))
    assert result.problem == "test_variants.py:Tolls" and result.parameters["factor"] == 2
    assert result.stats["makespan"] == pytest.approx(10)
    assert result.notes == ["test_variants.py:Tolls does not use these columns: zone"]
    assert truckdrone.solve(replace(instance, factor=0), "model", most_flights=0).objective == 14
    assert truckdrone.check(pickle.loads(pickle.dumps(instance)), result)


def test_columns(table):
    instance = truckdrone.read("fstsp", table)
    assert instance.column("toll").tolist() == [0, 1, -50, 7, 0]
    assert instance.column("zone", default="?") == ("?", "N", "S", "?", "?")
    assert instance.column("toll", default="")[1:4] == ("01", "-50", "7")
    assert instance.column("due", default=math.inf).tolist() == [math.inf] * 5
    with pytest.raises(InputError, match="holds 'N', which is not a plain number"):
        instance.column("zone", default=0)
    with pytest.raises(InputError, match=r"unknown column of t\.csv: 'due'"):
        instance.column("due")


@pytest.mark.parametrize("how", [{"method": "murray-chu"}, {"formulation": "flow"}])
def test_nothing_solves_the_base_problem_in_the_variants_name(table, how):
    with pytest.raises(InputError, match=r"test_variants\.py:Tolls"):
        truckdrone.solve(truckdrone.read(Tolls, table), **how)


def changed(**members):
    return type("Changed", (Variant,), {"base": "fstsp", "__module__": __name__, **members})


def plain_build(self, instance):
    return flow.build(instance)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"objective": lambda *_: 1 / 0}, r"Changed\.objective failed at line \d+: ZeroDivision"),
        ({"objective": lambda *_: math.nan}, "must return a finite number, but returned nan"),
        ({"violations": lambda *_: [True]}, "must yield sentences"),
        ({"build": lambda self, instance: instance.nothing}, "failed at line .* AttributeError"),
        ({"build": None, "base": "mdrp"}, "has no model"),
        ({"violation": lambda *_: ()}, "did you mean 'violations'"),
        ({"objectve": lambda *_: 0}, "did you mean 'objective'"),
        ({"build": lambda self, instance, order: None}, "must take only the instance"),
        ({"base": "fstps"}, "did you mean 'fstsp'"),
        ({"__annotations__": {"truck": float}}, "cannot have a parameter named truck"),
        ({"__annotations__": {"fee": float}}, "needs a value for its parameter fee"),
    ],
)
def test_a_faulty_variant_gets_a_message_that_names_its_file(members, message):
    with pytest.raises(InputError, match=message) as raised:
        truckdrone.solve(truckdrone.generate(changed(**{"build": plain_build} | members), 3))
    assert "test_variants.py:Changed" in str(raised.value)


def test_a_variant_that_disagrees_with_its_model_is_not_optimal():
    doubled = changed(build=plain_build, objective=lambda self, _, schedule: 2 * schedule.makespan)
    result = truckdrone.solve(truckdrone.generate(doubled, 4), "model")
    assert (result.status, result.bound) == ("feasible", None)
    assert "the model of test_variants.py:Changed values this plan at" in result.notes[0]


def test_a_model_of_another_objective_gives_no_bound_although_a_start_beats_its_plan():
    def objective(self, instance, schedule):
        return 1000 * sum(a.kind == "fly" for a in schedule.activities) + schedule.makespan

    result = truckdrone.solve(
        truckdrone.generate(
            changed(build=plain_build, objective=objective), 3, seed=3, drone_speed=2
        )
    )
    assert result.objective < 1000 and (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize("method", ["auto", "exact", "model", "lns"])
def test_a_plan_that_breaks_the_rules_is_never_returned(method):
    strict = changed(build=plain_build, violations=lambda *_: ["never"])
    options = {"iterations": 3} if method == "lns" else {}
    result = truckdrone.solve(truckdrone.generate(strict, 5), method, **options)
    assert result.plan is None and "test_variants.py:Changed" in " ".join(result.notes)


def test_a_model_that_lists_only_the_quickest_operations_proves_nothing_of_a_variant():
    pruned = changed(build=lambda self, instance: operations.build(instance))
    assert truckdrone.solve(truckdrone.generate(pruned, 3)).bound is None


def served_at(instance, result, site):
    [start] = [
        a.start
        for a in truckdrone.check(instance, result).timeline
        if (a.kind, a.site) == ("serve", site)
    ]
    return start


@pytest.mark.parametrize(
    ("base", "clock"),
    [(two_index, lambda m: m.served_at[2]), (murray_chu, lambda m: m.truck_time[2])],
    ids=["two-index", "murray-chu"],
)
def test_a_plan_keeps_to_the_window_that_its_model_demands(base, clock, tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y,drone\nD,0,0,\na,40,0,no\nb,40,3,no\nc,0,30,yes\n")
    instance = truckdrone.read("fstsp", tmp_path / "t.csv")

    def build(instance):
        m = base.build(instance)
        m.window = pyo.Constraint(expr=clock(m) >= 73.7)
        return m

    result = truckdrone.solve(instance, formulation=build)
    assert served_at(instance, result, "b") == pytest.approx(73.7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(73.7 + math.hypot(40, 3)))


@pytest.mark.parametrize("base", [two_index, murray_chu])
def test_a_model_whose_clocks_demand_nothing_gives_no_holds(base):
    instance = truckdrone.generate("fstsp", 3, seed=2, drone_speed=0.3, endurance=60)
    result = truckdrone.solve(instance, formulation=lambda instance: base.build(instance))
    assert "holds" not in result.plan and any(own["flights"] for own in result.plan["operations"])


def test_a_variant_gets_only_the_holds_that_it_needs():
    instance = truckdrone.read(ROOT / "examples/time_windows.py", ORDERS)
    holds = truckdrone.solve(instance).plan.get("holds", [])
    assert {hold["site"] for hold in holds} <= {"school"}


HOLDS = [
    {"site": "b", "before": "launch", "until": 10},
    {"site": "a", "before": "service", "until": 20},
]
FLIGHT = {"launch": 0, "visit": ["b"], "land": 1}


@pytest.mark.parametrize(
    ("problem", "plan", "makespan"),
    [
        ("tsp", {"tour": [*"DabD"], "holds": HOLDS[1:]}, 28),
        ("pdstsp", {"truck": [*"DaD"], "drones": [["b"]], "holds": HOLDS[:1]}, 15),
        (
            "fstsp",
            {"operations": [{"truck": [*"DaD"], "flights": [["b"]]}], "holds": HOLDS[:1]},
            18,
        ),
        ("vrpd", {"trucks": [{"truck": [*"DaD"], "drones": [[FLIGHT]]}], "holds": HOLDS}, 24),
        (
            "mdrp",
            {
                "sorties": [{"launch": [0, 0], "visit": [s], "land": [0, 0]} for s in "ba"],
                "holds": HOLDS,
            },
            22,
        ),
    ],
)
def test_the_checker_replays_holds(problem, plan, makespan, tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y\nD,0,0\na,4,0\nb,4,3\n")
    instance = truckdrone.read(problem, tmp_path / "t.csv")
    assert truckdrone.check(instance, plan).objective == pytest.approx(makespan)
    stray = [{"site": "D", "before": "service", "until": 1}]
    assert "no customer" in truckdrone.check(instance, plan | {"holds": stray}).reasons[0]


def test_hovering_for_a_hold_counts_against_the_endurance(tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y\nD,0,0\na,4,0\nb,4,3\n")
    plan = {"operations": [{"truck": [*"DaD"], "flights": [["b"]]}], "holds": HOLDS[1:]}
    verdict = truckdrone.check(truckdrone.read("fstsp", tmp_path / "t.csv", endurance=20), plan)
    assert "needs 24 of endurance" in verdict.reasons[0]


def test_a_problem_without_holds_refuses_them():
    instance = truckdrone.generate("mvdrp", 2)
    assert "holds" in truckdrone.check(instance, {"operations": [], "holds": HOLDS}).reasons[0]


def test_the_commands_take_a_variant_and_a_stored_result_runs_nothing(run, tmp_path):
    source = (ROOT / "examples/soft_deadlines.py").read_text()
    (tmp_path / "own.py").write_text(f"{source}\nopen('ran', 'w').close()\n")
    (tmp_path / "t.csv").write_text("id,x,y,due\nD,0,0,\na,4,0,1\nb,4,3,2\nc,0,3,\n")
    given = "own.py:SoftDeadlines t.csv"
    status, out, _ = run(
        f"solve {given} --set late_fee=2 --output r.json --plot p.png --schedule s.csv"
    )
    assert status == 0 and "optimal" in out and "late_fee=2" in out
    assert run(f"check {given} r.json")[0] == run(f"explain {given} r.json")[0] == 0
    assert run(f"check {given} r.json --set late_fee=3")[0] == 1
    assert run(f"export {given} --output m.lp")[0] == 0
    assert "lateness" in (tmp_path / "m.lp").read_text()
    (tmp_path / "ran").unlink()
    assert truckdrone.Result.load("r.json").problem == "own.py:SoftDeadlines"
    run("check fstsp t.csv r.json")
    assert not (tmp_path / "ran").exists()


def test_verify_finds_a_variant_whose_model_forgets_a_rule():
    def violations(self, instance, schedule):
        heavy = instance.column("heavy")
        flown = (a.site for a in schedule.activities if a.kind == "fly")
        driven = {a.site for a in schedule.activities if a.kind == "drive"}
        return [f"{s} is heavy" for s in flown if s not in driven and heavy[instance.node_of[s]]]

    flaw = truckdrone.verify(changed(build=plain_build, violations=violations)).flaw
    assert flaw.kind == "admits an invalid plan" and "is heavy" in flaw.reasons[0]


def test_a_users_method_is_judged_as_ours_are(run, tmp_path):
    instance = truckdrone.generate("tsp", 3)
    tour = truckdrone.solve(instance)

    def returning(answer):
        return truckdrone.solve(instance, lambda instance, run: answer)

    assert returning(tour.plan).status == "feasible"
    assert returning((tour.plan, tour.objective)).status == "optimal"
    assert returning({"plan": tour.plan, "bound": 2 * tour.objective}).bound is None
    assert returning({"tour": [*"0120"]}).stop_reason == "plan_rejected"
    assert returning({"tour": np.array(tour.plan["tour"])}).objective == tour.objective
    with pytest.raises(InputError, match="gave no tsp plan"):
        returning([0, 1, 2, 3, 0])

    method = ROOT / "examples/own_heuristic.py:greedy"
    status, out, _ = run(f"solve fstsp small.csv --method {method} --set tries=3 --json")
    assert status == 0 and json.loads(out)["options"]["tries"] == 3


def test_a_method_that_overruns_is_stopped_and_keeps_its_best_report(monkeypatch):
    monkeypatch.setattr("truckdrone.api.user_method._LATE_SECONDS", 0.05)

    def endless(instance, run):
        run.report(plan={"tour": [*"01230"]})
        while True:
            pass

    result = truckdrone.solve(truckdrone.generate("tsp", 3), endless, time_limit=0.2)
    assert (result.stop_reason, result.plan) == ("time_limit", {"tour": [*"01230"]})


@pytest.mark.parametrize("as_bound", [False, True])
@pytest.mark.parametrize("problem", ["fstsp", "vrpd"])
def test_a_big_m_grows_with_the_waiting_that_is_demanded(problem, as_bound, tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y,drone\nD,0,0,\na,4,0,no\nb,4,3,no\n")

    def build(instance):
        m = (two_index if problem == "fstsp" else schedules).build(instance)
        clock = m.served_at[2] if problem == "fstsp" else m.arrives[1, 2]
        if as_bound:
            clock.setlb(500)
        else:
            m.opens = pyo.Constraint(expr=2 * clock >= 1000)
        return m

    result = truckdrone.solve(truckdrone.read(problem, tmp_path / "t.csv"), formulation=build)
    assert (result.status, result.objective) == ("optimal", pytest.approx(505))


def test_a_negative_objective_in_a_model_for_a_fixed_order():
    def build(self, instance, order):
        m = shortest_path.build(instance, order)
        m.makespan.expr -= 1000
        return m

    shifted = changed(base="mvdrp", build=build, objective=lambda self, _, s: s.makespan - 1000)
    result = truckdrone.solve(truckdrone.generate(shifted, 3))
    expected = truckdrone.solve(truckdrone.generate("mvdrp", 3)).objective - 1000
    assert result.objective == pytest.approx(expected)


def test_a_variant_sets_defaults_and_takes_rules_with_revisits():
    own = changed(
        build=lambda self, instance: agatz.build(instance), endurance=25, rules="agatz", fee=2.0
    )
    instance = truckdrone.generate(own, 3, fee=3)
    assert (instance.endurance, instance.variant.fee) == (25, 3)
    assert truckdrone.check(instance, truckdrone.solve(instance))


def test_a_reported_plan_that_is_rejected_gets_its_reason():
    result = truckdrone.solve(
        truckdrone.generate("tsp", 3), lambda _, run: run.report({"tour": [*"010"]})
    )
    assert "customer '2' is not served" in result.notes[0]
