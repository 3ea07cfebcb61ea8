"""`explain`, `verify`, starts, traces and logs."""

import json
import pickle
import re
from dataclasses import replace
from itertools import pairwise

import pyomo.environ as pyo
import pytest
from references.tandem import instance_at, random_instance

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.formulations.fstsp import flow, two_index
from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.tsp import dfj

SQUARE = instance_at([(0, 0), (10, 0), (10, 10), (0, 10)])
BY_TRUCK = {"operations": [{"truck": ["0", "1", "2", "3", "0"], "flights": []}]}
NOT_EXACT = {"murray-chu-printed", "minmax-vrp", "l1", "slsqp", "rings", "discs", "walls", "edges"}
EXACT = [
    (name, formulation)
    for name, problem in PROBLEMS.items()
    for formulation in problem.formulations
    if formulation not in NOT_EXACT
]


def with_deadline(instance, *, due: float = 15.0):
    m = two_index.build(instance)
    m.in_time = pyo.Constraint([2, 3], rule=lambda m, j: m.served_at[j] <= due)
    return m


def named(violations):
    return [(own.constraint, own.index, own.amount) for own in violations]


def test_explain_names_the_constraint_its_index_and_the_amount():
    found = truckdrone.explain(SQUARE, BY_TRUCK, formulation=with_deadline)
    assert named(found) == [("in_time", 2, pytest.approx(5)), ("in_time", 3, pytest.approx(15))]
    assert truckdrone.explain(SQUARE, BY_TRUCK, formulation=with_deadline, due=30) == []


def test_explain_names_a_bound_a_fixed_value_and_a_missing_entry():
    def build(instance):
        m = two_index.build(instance)
        m.served_at[3].setub(28)
        m.drives[1, 2].fix(0)
        return m

    assert named(truckdrone.explain(SQUARE, BY_TRUCK, formulation=build)) == [
        ("bounds of drives", (1, 2), pytest.approx(1)),
        ("bounds of served_at", 3, pytest.approx(2)),
    ]
    flown = {"operations": [{"truck": ["0", "1", "2", "0"], "flights": [["3"]]}]}
    [missing] = truckdrone.explain(
        SQUARE, flown, formulation=lambda _: flow.build(instance_at(SQUARE.sites.xy, endurance=1))
    )
    assert str(missing) == "flies[0, 3, 4] is not in the model"


def test_explain_finds_a_lazy_cut():
    def build(instance):
        m = dfj.build(instance)
        subtours = m.lazy_constraints

        def cuts(m):
            yield from subtours(m)
            if m.joins[0, 1].value > 0.5:
                yield m.joins[0, 1] <= 0

        m.lazy_constraints = cuts
        return m

    instance = truckdrone.generate("tsp", 4)
    [cut] = truckdrone.explain(instance, {"tour": [*"012340"]}, formulation=build)
    assert (cut.constraint, cut.amount) == ("lazy_cuts", pytest.approx(1))
    assert "joins[0,1]" in cut.doc


def test_explain_finds_a_cone():
    def build(instance, order):
        m = lenseq.build(instance, order)
        m.grounded = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.flies_out[k] <= 0)
        return m

    instance = truckdrone.generate("mdrp", 3)
    found = truckdrone.explain(instance, truckdrone.solve(instance), formulation=build)
    assert {violation.constraint for violation in found} == {"grounded"}


def test_explain_without_a_plan_gives_an_irreducible_conflict():
    def build(instance):
        m = flow.build(instance)
        m.must_fly = pyo.Constraint(expr=m.flown[2] == 1)
        m.harmless = pyo.Constraint(expr=m.flown[1] <= 1)
        m.no_flights = pyo.Constraint(m.CUSTOMERS, rule=lambda m, j: m.flown[j] <= 0)
        return m

    found = truckdrone.explain(SQUARE, formulation=build)
    assert sorted(own[:2] for own in named(found)) == [("must_fly", None), ("no_flights", 2)]
    assert truckdrone.explain(SQUARE, formulation="flow") == []


@pytest.mark.parametrize(("problem", "formulation"), EXACT)
def test_an_exact_formulation_allows_the_optimum_and_passes_verify(problem, formulation):
    instance = truckdrone.generate(problem, 3, seed=1)
    if PROBLEMS[problem].encoding and formulation not in ("agatz", "operations", "anywhere"):
        assert (
            truckdrone.explain(instance, truckdrone.solve(instance), formulation=formulation) == []
        )
    settings = {"launch": "anywhere"} if formulation == "anywhere" else {}
    found = truckdrone.verify(problem, formulation, instances=3, **settings)
    assert found, str(found)


def test_overlapping_flights_are_reported_as_such():
    def build(instance):
        m = flow.build(instance)
        m.one_flight_at_a_time.deactivate()
        m.flies[0, 1, 4].fix(1)
        m.flies[0, 2, 4].fix(1)
        return m

    result = truckdrone.solve(SQUARE, formulation=build)
    assert result.stop_reason == "plan_rejected"
    assert "the flights to '1' and '2' overlap" in result.notes[0]


def without(name):
    return lambda m, instance: m.component(name).deactivate()


def no_flight_from_the_depot(m, instance):
    m.bug = pyo.Constraint(m.SORTIES, rule=lambda m, i, j, k: m.flies[i, j, k] <= min(i, 1))


def at_most_one_flight(m, instance):
    m.bug = pyo.Constraint(expr=sum(m.flown.values()) <= 1)


def free_recovery(m, instance):
    m.makespan.expr -= instance.recovery_time * sum(m.flown.values())


def paid_launch_at_the_depot(m, instance):
    m.makespan.expr += instance.launch_time * sum(x for s, x in m.flies.items() if s[0] == 0)


def short_endurance(m, instance):
    limit = min(0.8 * instance.time_aloft, 1e4)
    m.bug = pyo.Constraint(m.FLYABLE, rule=lambda m, j: m.waits[j] + m.escort_time[j] <= limit)


def no_waiting(m, instance):
    m.waits.setub(0)


PLANTED = {
    "overlap": (without("one_flight_at_a_time"), None),
    "no wait": (without("truck_waits_for_drone"), "misvalues a plan"),
    "subtours": (without("approach_ends_at_service"), "admits an invalid plan"),
    "unserved": (without("flown_on_a_sortie"), "admits an invalid plan"),
    "depot": (no_flight_from_the_depot, "cuts off a valid plan"),
    "one flight": (at_most_one_flight, "cuts off a valid plan"),
    "recovery": (free_recovery, "misvalues a plan"),
    "launch": (paid_launch_at_the_depot, "misvalues a plan"),
    "endurance": (short_endurance, "cuts off a valid plan"),
    "truck never waits": (no_waiting, "cuts off a valid plan"),
}


@pytest.mark.parametrize("bug", PLANTED)
def test_verify_finds_a_planted_bug(bug):
    plant, kind = PLANTED[bug]

    def build(instance):
        plant(m := flow.build(instance), instance)
        return m

    flaw = truckdrone.verify("fstsp", build, time_limit=None).flaw
    assert flaw.kind == kind or kind is None
    assert len(flaw.instance.customers) <= 5
    if kind == "cuts off a valid plan":
        assert {own.constraint for own in flaw.violations} <= {"bug", "bounds of waits"}


def test_verify_names_a_variable_that_the_model_lacks():
    found = truckdrone.verify("fstsp", lambda instance: flow.build(replace(instance, endurance=0)))
    assert re.search(r"^- flies\[.*] is not in the model$", str(found), re.MULTILINE)


def test_verify_saves_a_counterexample_to_the_printed_model(run, tmp_path):
    status, out, _ = run("verify fstsp --formulation murray-chu-printed --output bad.csv")
    assert status == 1 and "The counterexample has" in out
    assert (tmp_path / "bad.png").stat().st_size
    instance = truckdrone.read("fstsp", "bad.csv")
    printed = truckdrone.solve(instance, formulation="murray-chu-printed")
    assert printed.model_objective != pytest.approx(truckdrone.solve(instance).objective)


def test_verify_finds_that_the_printed_model_lets_the_drone_idle_on_the_ground():
    flaw = truckdrone.verify("fstsp", "murray-chu-printed", launch_time=0, time_limit=None).flaw
    assert flaw.kind == "admits an invalid plan" and "endurance" in flaw.reasons[0]


def test_the_commands_take_a_start_and_show_a_log(run, tmp_path):
    assert run("solve fstsp small.csv --output best.json")[0] == 0
    assert run("explain fstsp small.csv best.json --formulation flow")[:2] == (
        0,
        "The model allows the plan.\n",
    )
    status, out, err = run(
        "solve fstsp small.csv --formulation flow --start best.json --log - --json"
    )
    assert status == 0 and "HiGHS" in err and json.loads(out)["trace"]
    (tmp_path / "mine.py").write_text(
        "import pyomo.environ as pyo\nfrom truckdrone.formulations.fstsp import flow\n"
        "def build(instance, *, most: int = 3):\n    m = flow.build(instance)\n"
        "    m.few = pyo.Constraint(expr=sum(m.flown.values()) <= most)\n    return m\n"
    )
    status, out, _ = run("explain fstsp small.csv best.json --formulation mine.py --set most=0")
    assert status == 1 and "- few by " in out


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_result_is_never_worse_than_its_start(problem):
    instance = truckdrone.generate(problem, 4, seed=2)
    best = truckdrone.solve(instance, time_limit=0.5)
    for method in ("auto", "exact", "model"):
        again = truckdrone.solve(instance, method, start=best, time_limit=0)
        assert again.objective <= best.objective * (1 + 1e-9), method


def test_an_invalid_start_is_refused():
    with pytest.raises(truckdrone.InputError, match=r"the start cannot be used.*not served"):
        truckdrone.solve(SQUARE, start={"operations": [{"truck": ["0", "1", "0"]}]})


def test_the_trace_ends_at_the_result_and_the_model_is_at_hand(solver):
    result = truckdrone.solve(random_instance(1, 5), formulation="two-index", solver=solver)
    assert result.trace[-1][1:] == [result.objective, result.bound] and result.bound
    for before, after in pairwise(result.trace):
        assert before[0] <= after[0] and (before[1] is None or after[1] <= before[1])
        assert before[2] is None or after[2] >= before[2]
    assert pyo.value(result.model.makespan) == pytest.approx(result.objective)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.model is None
