"""User cuts, priorities, rays, permutations, and what a solver tells of its work."""

import io
import itertools
import shutil
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import solvers_with, usable
from references.toy_models import knapsack, least_loss, nearest_point

import truckdrone
from truckdrone import InputError, Session, SolverError
from truckdrone.formulations.tsp import mtz
from truckdrone.solvers_config import rays
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.registry import backend_named
from truckdrone.solvers_config.settings import Settings

#: With these, a small model needs a tree.
BARE = {
    "scip": {"presolving/maxrounds": 0, "separating/maxcutsroot": 0, "propagating/maxrounds": 0},
    "gurobi": {"Presolve": 0, "Cuts": 0, "Heuristics": 0},
    "cplex": {"preprocessing.presolve": 0, "mip.limits.eachcutlimit": 0},
    "xpress": {"presolve": 0, "heuremphasis": 0, "covercuts": 0, "gomcuts": 0},
}
#: These would also switch off a user's cuts.
NO_CUTS = {
    "cplex": {"mip.limits.cutpasses": -1, "mip.strategy.probe": -1},
    "xpress": {"cutstrategy": 0, "mippresolve": 0},
}
ITEMS = 14


def two_knapsacks():
    """The model, and its optimum by enumeration."""
    weights = np.random.default_rng(0).integers(100, 1000, (2, ITEMS))
    gains, room = weights.sum(axis=0) + 50 * np.arange(ITEMS), weights.sum(axis=1) // 2
    m = pyo.ConcreteModel()
    m.takes = pyo.Var(range(ITEMS), domain=pyo.Binary)
    m.fits = pyo.Constraint([0, 1], rule=lambda m, k: weights[k] @ [*m.takes.values()] <= room[k])
    m.loss = pyo.Objective(expr=-(gains @ [*m.takes.values()]))
    picks = np.array([*itertools.product([0, 1], repeat=ITEMS)])
    return m, -(picks @ gains)[(picks @ weights.T <= room).all(axis=1)].max(), weights, room


def search(model, name, **options):
    return open_engine(model, Settings(name, options=BARE[name] | options)).solve(Deadline())


@pytest.mark.parametrize("name", solvers_with("user cuts"))
def test_a_users_cut_is_asked_for_below_the_root(name):
    m, optimum, weights, room = two_knapsacks()

    def covers(m):
        used = [j for j in m.takes if m.takes[j].value > 1e-6]
        violated = sum(m.takes[j].value for j in used) > len(used) - 1 + 1e-4
        if violated and (weights[:, used].sum(axis=1) > room).any():
            yield sum(m.takes[j] for j in used) <= len(used) - 1

    def relaxed_values(m):
        seen.add(tuple(round(x.value, 6) for x in m.takes.values()))
        return [m.takes[0] + m.takes[1] <= 2]  # which is never violated

    m.user_cuts = covers
    result = search(m, name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert result.figures["user_cuts"] > 0 and m.takes[0].value is None
    # Without cuts the root has one relaxed solution, so the others are those of other nodes.
    m.user_cuts, seen = relaxed_values, set()
    result = search(m, name)
    assert result.nodes > 10 and len(seen) > 10 and result.figures["user_cuts"] == 0


@pytest.mark.parametrize("name", solvers_with("user cuts"))
def test_a_users_cut_reaches_the_relaxation(name):
    m, optimum, *_ = two_knapsacks()
    plain = search(m, name)
    m.user_cuts = lambda m: [m.loss.expr >= optimum] if m.loss() < optimum - 1e-3 else []
    assert plain.figures["root_bound"] < optimum - 1
    assert search(m, name).figures["root_bound"] == pytest.approx(optimum)

    m.user_cuts = lambda m: [1 / 0]
    with pytest.raises(InputError, match=r"m\.user_cuts failed at line \d+ .* ZeroDivisionError"):
        search(m, name)


@pytest.mark.parametrize("name", solvers_with("priorities"))
def test_the_highest_priority_is_branched_on_first(name):
    """A decoy is fractional until it is branched on, which gains next to nothing."""
    m, optimum, *_ = two_knapsacks()
    m.decoy, m.off_half = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4))
    m.apart = pyo.Constraint(
        range(4), [-1, 1], rule=lambda m, k, side: m.off_half[k] >= side * (m.decoy[k] - 0.5)
    )
    # Or CPLEX would solve the decoys as a problem of their own.
    m.coupled = pyo.Constraint(expr=sum(m.decoy.values()) + sum(m.takes.values()) <= ITEMS)
    m.loss.expr += 0.1 * sum(m.off_half.values())
    m.priority, trees = pyo.Suffix(), []
    for level in -2.5, 2.5:
        m.priority[m.decoy] = level
        result = search(m, name, **NO_CUTS.get(name, {}))
        assert result.objective == pytest.approx(optimum + 0.2)
        trees.append(result.nodes)
    decoys_last, decoys_first = trees
    assert 2 * decoys_last < decoys_first


def guided_tour(instance):
    m = mtz.build(instance)
    m.priority, m.user_cuts = pyo.Suffix(), lambda m: ()
    m.priority[m.drives] = 1
    return m


def test_a_backend_says_what_it_does_not_heed(solver):
    result = truckdrone.solve(truckdrone.generate("tsp", 4), formulation=guided_tour, solver=solver)
    notes = [note for note in result.notes if "has no effect; use one of: scip" in note]
    assert result.status == "optimal" and len(notes) == (0 if solver in BARE else 2)


def test_mistakes_in_guidance_are_named():
    m = guided_tour(truckdrone.generate("tsp", 3))
    with pytest.warns(UserWarning, match="highs does not handle (priorities|user cuts)"):
        Session(m).solve()
    del m.user_cuts
    m.usercuts = lambda m: ()
    with pytest.raises(InputError, match=r"did you mean m\.user_cuts"):
        Session(m)
    del m.usercuts
    m.user_cuts, m.use_cuts = pyo.ConstraintList(), True  # such names were free to use
    m.priority[m.drives] = "high"
    Session(m).solve(relax=True)
    if usable("scip"):
        with pytest.raises(InputError, match="the priority of drives must be a number"):
            Session(m, "scip").solve()


def infeasible_program(rng, unit):
    """Rows of all kinds and sizes, of which a few have been moved off a feasible point."""
    matrix = rng.integers(-3, 4, (9, 4)) * unit ** rng.integers(0, 2, (9, 1))
    matrix[:, 0] += ~matrix.any(axis=1)
    at_zero = rng.normal(0, 2, 9) * np.abs(matrix).max(axis=1)
    lower = np.where(np.arange(9) % 3 == 0, -np.inf, at_zero - (np.arange(9) == 4))
    upper = np.where(np.arange(9) % 3 == 2, np.inf, at_zero)
    bounds = np.array([(0, np.inf), (-np.inf, np.inf), (-1, 2), (-np.inf, 3)])
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=lambda m, j: tuple(bounds[j]))
    m.rows = pyo.ConstraintList()
    m.gain = pyo.Objective(expr=m.x[2], sense=pyo.maximize)
    rows = [
        (low, row @ [*m.x.values()], up) for low, row, up in zip(lower, matrix, upper, strict=True)
    ]
    return m, rows, matrix, lower, upper, bounds


@pytest.mark.parametrize("name", [*solvers_with("integers"), "clarabel", "pyomo:highs"])
def test_a_ray_is_a_proof(name, monkeypatch):
    if name in ("highs", "gurobi", "cplex", "xpress"):  # these have their own
        monkeypatch.setattr(rays, "_by_least_violation", None)
    rng, proofs = np.random.default_rng(0), 0
    for unit in [1.0, 1e5] * 3:
        m, rows, matrix, lower, upper, bounds = infeasible_program(rng, unit)
        for row in rows[:6]:
            m.rows.add(row)
        session = Session(m, name)
        session.solve()
        for row in rows[6:]:
            m.rows.add(row)
        if session.solve().status != "infeasible":
            with pytest.raises(SolverError, match="only after a solve that was infeasible"):
                session.ray(m.rows[1])
            continue
        ray = np.array([session.ray(row) for row in m.rows.values()])
        demanded = ray[ray != 0] @ np.where(ray > 0, lower, upper)[ray != 0]
        weights = ray @ matrix
        used = np.abs(weights) > 1e-9 * (np.abs(ray) @ np.abs(matrix))
        allowed = weights[used] @ np.where(weights > 0, bounds[:, 1], bounds[:, 0])[used]
        assert demanded > allowed + 1e-6
        proofs += 1
    assert proofs >= 4


def test_a_ray_needs_a_linear_program():
    m = knapsack(room=-1)
    session = Session(m)
    session.solve()
    with pytest.raises(SolverError, match="an integer program has no dual values or rays"):
        session.ray(m.fits)
    session.solve(relax=True)
    assert session.ray(m.fits) == -1
    m = nearest_point()
    m.distance.setub(1)
    (session := Session(m)).solve()
    with pytest.raises(SolverError, match="only for linear programs"):
        session.ray(m.inside)


def test_a_figure_is_right_or_absent(solver):
    instance = truckdrone.generate("tsp", 7, seed=1, truck_speed=1e-4)  # so that it is rescaled
    how = {"formulation": "mtz", "solver": solver, "lp_bound": True, "log": io.StringIO()}
    result = truckdrone.solve(instance, **how)
    stats, built_in = result.stats, solver in ("highs", *BARE)
    assert stats.get("iterations", 1) > 0 and ("iterations" in stats) >= built_in
    assert ("cuts" in stats) == (solver in ("scip", "gurobi", "cplex"))
    assert ("root_bound" in stats) == built_in
    if built_in:
        assert 0.999 * stats["lp_bound"] <= stats["root_bound"] <= 1.000001 * result.objective
        assert 0 < stats["presolved_variables"] <= stats["variables"] < stats["nonzeros"]
    assert stats["nodes"] > 0 or solver == "cplex"  # which does not count the root


def test_a_permutation_changes_the_order_and_nothing_else():
    m, optimum, *_ = two_knapsacks()
    m.either = pyo.SOSConstraint(var=m.takes, index=[0, 5], sos=1)
    orders = [CompiledModel(m, permutation=k) for k in (0, 3, 3, 4)]
    columns = [[x.index() for x in own.variables] for own in orders]
    assert columns[0] != columns[1] == columns[2] != columns[3]
    assert [columns[1][j] for j in orders[1].form.ordered_sets[0].columns] == [0, 5]
    assert {own.rows[0].index() for own in orders} == {0, 1}
    m.either.deactivate()
    assert Session(m, solver_options={"permutation": 3}).solve().objective == pytest.approx(optimum)
    point = nearest_point()
    point.least.expr += point.place[1] ** 2
    answers = [
        Session(point, solver_options={"permutation": k}).solve().objective for k in range(3)
    ]
    assert answers == pytest.approx([answers[0]] * 3)
    with pytest.raises(SolverError, match="not permuted"):
        Session(m, "pyomo:highs", solver_options={"permutation": 1})


def test_the_solvers_own_defaults_set_none_of_ours():
    settings = Settings(options={"profile": "solver-defaults", "presolve": "on"}, profile="tight")
    assert settings.options_for("highs") == {"presolve": "on"}


@pytest.mark.parametrize("name", ["gurobi", "cplex", "xpress"])
def test_a_free_licence_names_its_limit_and_ctrl_c_keeps_the_plan(name):
    def press(progress):
        if progress.objective is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    if "size-limited" not in backend_named(name).state()[1]:
        pytest.skip(f"needs the size-limited licence of {name}")
    how, pressed = {"formulation": "mtz", "solver": name}, []
    with pytest.raises(SolverError, match=r"too large for this \w+ licence, which takes \d,000"):
        truckdrone.solve(truckdrone.generate("tsp", 52), **how)
    result = truckdrone.solve(truckdrone.generate("tsp", 25), on_progress=press, **how)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs the program cbc")
def test_cbc_counts_nodes_repeats_itself_and_has_a_wall_clock():
    m, optimum, *_ = two_knapsacks()
    settings = Settings("pyomo:cbc", options={"cuts": "off"}, log=(log := io.StringIO()).write)
    first, again = (open_engine(m, settings).solve(Deadline(60)) for _ in range(2))
    assert (first.status, first.objective) == ("optimal", optimum)
    assert first.nodes == again.nodes > 0 and first.figures == again.figures
    assert "timeMode changed from cpu to elapsed" in log.getvalue()
    assert "randomCbcSeed was changed from -1 to 1" in log.getvalue()
    assert Session(knapsack(), "pyomo:cbc").solve().objective == least_loss(12)
    instance = truckdrone.generate("pdstsp", 10)
    assert truckdrone.solve(instance, formulation="cuts", solver="pyomo:cbc").status == "optimal"
    stop = {"maxNodes": 0, "cuts": "off", "heuristics": "off", "strong": 0}
    assert Session(m, "pyomo:cbc", solver_options=stop).solve().objective is None


@pytest.mark.parametrize("name", solvers_with("lazy cuts"))
def test_presolve_allows_for_lazy_rows_beside_user_cuts_and_threads(name):
    """With the knapsacks held back, presolve would take every item, and find them all alike."""
    m, optimum, *_ = two_knapsacks()
    m.fits.deactivate()
    m.one_is_left = pyo.Constraint(expr=sum(m.takes.values()) <= ITEMS - 1)
    m.user_cuts = lambda m: [sum(m.takes.values()) <= ITEMS - 2]
    engine = open_engine(m, Settings(name, threads=1 if name == "scip" else 2))

    def overfull(values):
        engine.load(values)
        return [row for row in m.fits.values() if row.uslack() < -1e-6]

    assert engine.solve(Deadline(), lazy=overfull).objective == pytest.approx(optimum)
