"""A session follows every edit, and its dual values are slopes of the optimum."""

import io
import math
import pickle
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import solvers_with
from pyomo.contrib.fbbt.fbbt import fbbt
from references.toy_models import knapsack, least_loss, nearest_point

import truckdrone
from truckdrone import InputError, Session, SolverError
from truckdrone.formulations.cones import norm
from truckdrone.formulations.tsp import dfj

pytestmark = pytest.mark.quick
SIZE = 5


def random_model(rng, integers, cones):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(
        range(SIZE), initialize=dict(enumerate(rng.uniform(-3, 3, SIZE))), mutable=True
    )
    m.room = pyo.Param(initialize=20.0, mutable=True)
    m.weight = pyo.Param(initialize=2.0, mutable=True)
    m.top = pyo.Param(initialize=6.0, mutable=True)
    m.x = pyo.Var(range(SIZE), bounds=(0, m.top))
    for j in range(2 * integers):
        m.x[j].domain = pyo.Integers
    m.x[SIZE - 1].fix(1)
    m.more, m.cuts = pyo.VarList(bounds=(0, 2)), pyo.ConstraintList()
    m.carried = pyo.Expression(expr=m.weight * m.x[0] + sum(m.x.values()))
    m.fits = pyo.Constraint(expr=m.carried <= m.room)
    m.rows = pyo.Constraint(range(3), rule=lambda m, k: m.x[k] + 2 * m.x[k + 1] >= k + 1)
    if cones:
        m.near = pyo.Constraint(expr=norm([m.x[0] - 1, m.x[1] - m.weight]) <= m.x[2])
    m.cost = pyo.Objective(expr=50 + sum(m.price[j] * m.x[j] for j in m.x))
    return m


def edit(m, session, rng):
    """Make one edit, and return the components that it touches."""
    variables, constraints = [*m.x.values(), *m.more.values()], [*m.rows.values(), *m.cuts.values()]
    x, y = (variables[j] for j in rng.choice(len(variables), 2, replace=False))
    row, number = constraints[rng.integers(len(constraints))], int(rng.integers(3))
    match rng.integers(15):
        case 0:
            m.price[number] = rng.uniform(-3, 3) * rng.choice([1, 1, 1e5])
            return [m.price[number]]
        case 1:
            parameter = [m.room, m.weight, m.top][number]
            parameter.value = parameter.value * rng.uniform(0.6, 1.5)
            return [parameter]
        case 2:
            x.fix(min(number, x.ub // 1) if (x.lb or 0) <= 0 else math.ceil(x.lb))
        case 3 | 4:
            x = next((own for own in variables if own.fixed), x)
            x.unfix()
        case 5:
            x.unfix()
            x.setub(2 + number)
        case 6 | 7:
            return [m.cuts.add(x + rng.uniform(-1, 2) * y <= rng.uniform(1, 8))]
        case 8 | 9:
            row.deactivate() if row.active else row.activate()
            return [row]
        case 10:
            session.add_column(m.more.add(), rng.uniform(-2, 2), {row: rng.uniform(0.5, 2)})
            return []
        case 11:
            x = m.more.add()
            m.cost.expr = m.cost.expr - x
            row.set_value((row.lower, row.body + 2 * x, row.upper))
            return [row, m.cost]
        case 12:
            m.carried.expr = m.carried.expr + x
            return [m.carried]
        case 13:
            m.cost.sense = -m.cost.sense
            return [m.cost]
        case _:
            row.set_value(x - y <= m.weight)
            return [row]
    return [x]


def assert_follows_edits(solver, reference, seeds, **kind):
    solved = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        m = random_model(rng, **kind)
        session = Session(m, solver)
        for _ in range(12):
            changed = [part for _ in range(rng.integers(1, 3)) for part in edit(m, session, rng)]
            relax = bool(rng.integers(2))
            answer = session.solve(relax=relax, changed=changed if seed % 2 else None)
            fresh = reference(m.clone(), relax)
            if fresh is None:
                assert (answer.status, answer.objective) == ("infeasible", None), seed
            else:
                assert answer.objective == pytest.approx(fresh, rel=2e-5, abs=1e-4), seed
                assert pyo.value(m.cost) == pytest.approx(fresh, rel=2e-5, abs=1e-4)
                solved += 1
    assert solved > 4 * len(seeds)


def by_pyomo(model, relax):
    if relax:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    options = {"mip_rel_gap": 0}
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        return None
    model.solutions.load_from(results)
    return pyo.value(model.cost)


def test_every_answer_equals_that_of_pyomo_itself(solver):
    seeds = range(12 if solver == "highs" else 2)
    assert_follows_edits(solver, by_pyomo, seeds, integers=True, cones=False)


def test_every_answer_with_cones_equals_that_of_a_fresh_build(cone_solver):
    def fresh(model, relax):
        return Session(model, "clarabel").solve().objective

    seeds = range(8 if cone_solver == "clarabel" else 2)
    assert_follows_edits(cone_solver, fresh, seeds, integers=False, cones=True)


def test_the_usual_edits_need_no_new_compilation():
    m = knapsack()
    m.cuts, m.more = pyo.ConstraintList(), pyo.VarList(domain=pyo.Binary)
    m.takes[0].fix(0)
    session = Session(m)
    m.takes[0].unfix()
    m.room = 9
    assert session.solve().objective == least_loss(9)
    cut = m.cuts.add(sum(m.takes.values()) <= 1)
    assert session.solve().objective == 87
    cut.deactivate()
    session.add_column(m.more.add(), -50, {m.fits: 9})
    assert session.solve().objective == 50 == pyo.value(m.loss)
    assert session.compiles == 1


def slope(session, parameter):
    start, step = parameter.value, 1e-3 * abs(parameter.value)
    values = []
    for moved in (start + step, start - step, start):
        parameter.value = moved
        values.append(session.solve().objective)
    return (values[0] - values[1]) / (2 * step)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_linear_duals_are_slopes(solver, sense, unit):
    m = pyo.ConcreteModel()
    sides = dict(enumerate(unit * np.array([4.0, 5.0, 1.0, 0.5, 0.25])))
    m.side = pyo.Param(range(5), initialize=sides, mutable=True)
    m.x = pyo.Var(range(5), domain=pyo.NonNegativeReals)
    m.x[3].setlb(m.side[3])
    m.enough = pyo.Constraint(expr=m.x[0] + m.x[1] + m.x[3] >= m.side[0])
    m.limited = pyo.Constraint(expr=1e3 * (2 * m.x[0] + m.x[2]) <= 1e3 * m.side[1])
    m.exactly = pyo.Constraint(expr=m.x[2] == m.side[2])
    cost = sum(c * m.x[j] for j, c in enumerate([1, 3, 2, 7, 4]))
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    session = Session(m, solver)
    m.later = pyo.Constraint(expr=2 * m.x[4] >= 0.5 * unit)
    expected = [slope(session, m.side[k]) for k in range(4)]
    found = [session.dual(m.enough), 1e3 * session.dual(m.limited), session.dual(m.exactly)]
    assert [*found, session.reduced_cost(m.x[3])] == pytest.approx(expected, rel=1e-4)
    assert expected[0] == pytest.approx(3 * sense)
    assert session.dual(m.later) == pytest.approx(2 * sense)


CONES = {
    "norm": lambda m: norm([m.x, m.y - 1]) <= m.side,
    "squares": lambda m: m.x**2 + 2 * m.y**2 <= m.side,
    "root": lambda m: 3 * pyo.sqrt(m.x**2 + m.y**2) - m.z <= m.side,
    "reversed": lambda m: -pyo.sqrt(m.x**2 + m.y**2) + 9 >= m.side,
    "parabola": lambda m: m.x**2 + m.y**2 - m.z <= m.side,
}


@pytest.mark.parametrize("spelling", CONES)
def test_cone_duals_are_slopes(spelling):
    m = pyo.ConcreteModel()
    m.side = pyo.Param(initialize=2.0, mutable=True, domain=pyo.NonNegativeReals)
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var(bounds=(0, 1))
    m.cone = pyo.Constraint(expr=CONES[spelling](m))
    m.gain = pyo.Objective(expr=3 * m.x + 4 * m.y, sense=pyo.maximize)
    session = Session(m)
    expected = slope(session, m.side)
    assert abs(expected) > 0.1
    assert session.dual(m.cone) == pytest.approx(expected, rel=1e-3)


def test_a_rotated_cone(cone_solver):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(0, None))
    m.large = pyo.Constraint(expr=m.x >= 6)
    m.cone = pyo.Constraint(expr=m.x**2 <= 4 * m.y * m.z)
    m.cost = pyo.Objective(expr=m.y + 4 * m.z)
    session = Session(m, cone_solver)
    assert session.solve().objective == pytest.approx(12, rel=1e-5)  # 2 sqrt(4 y z), at y z = 9
    assert session.dual(m.large) == pytest.approx(2, rel=1e-4)
    assert session.dual(m.cone) == pytest.approx(-1 / 6, rel=1e-3)
    m.z.setlb(-1)
    with pytest.raises(SolverError, match="cone is neither linear"):
        session.solve()


@pytest.mark.parametrize("name", solvers_with("quadratic objective"))
def test_a_convex_quadratic_objective(name):
    m = pyo.ConcreteModel()
    m.x, m.y, m.weight = pyo.Var(), pyo.Var(), pyo.Param(initialize=1.0, mutable=True)
    m.line = pyo.Constraint(expr=m.x + m.y >= 3)
    m.cost = pyo.Objective(expr=m.weight * m.x**2 + m.x * m.y + m.y**2)
    session = Session(m, name)
    assert session.solve().objective == pytest.approx(27 / 4, rel=1e-5)
    assert session.dual(m.line) == pytest.approx(9 / 2, rel=1e-4)
    m.weight = 2
    assert session.solve().objective == pytest.approx(63 / 8, rel=1e-5)
    m.weight = 0.1
    with pytest.raises(SolverError, match="not convex"):
        session.solve()


def with_ordered_set(level):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.few = pyo.SOSConstraint(var=m.x, sos=level)
    m.gain = pyo.Objective(expr=5 * m.x[0] + m.x[1] + 3 * m.x[2] + 4 * m.x[3], sense=pyo.maximize)
    return m


@pytest.mark.parametrize("name", solvers_with("SOS sets"))
def test_ordered_sets(name):
    assert Session(with_ordered_set(1), name).solve().objective == pytest.approx(5)
    session = Session(m := with_ordered_set(2), name)
    assert session.solve().objective == pytest.approx(7)
    m.x[1].fix(1)
    assert session.solve().objective == pytest.approx(6)
    assert session.solve(relax=True).objective == pytest.approx(13)


def test_what_a_backend_cannot_take_is_refused_by_name():
    with pytest.raises(SolverError, match="highs does not handle SOS sets"):
        Session(with_ordered_set(1), "highs").solve()
    m = knapsack()
    m.loss.expr += m.takes[0] ** 2
    with pytest.raises(SolverError, match="highs does not handle integers with quadratic"):
        Session(m, "highs").solve()
    session = Session(knapsack(), "clarabel")
    assert session.solve(relax=True).objective <= least_loss(12)
    with pytest.raises(SolverError, match="clarabel does not handle integers"):
        session.solve()


def test_duals_are_refused_where_they_mean_nothing():
    session = Session(m := knapsack())
    with pytest.raises(SolverError, match="after a solve"):
        session.dual(m.fits)
    session.solve()
    with pytest.raises(SolverError, match="integer program"):
        session.dual(m.fits)
    m.takes.fix()
    session.solve()
    assert session.reduced_cost(m.takes[0]) == pytest.approx(-10)
    with pytest.raises(InputError, match="no single active constraint"):
        session.dual(m.takes)


def test_lazy_constraints_are_honoured():
    instance = truckdrone.generate("tsp", 14, seed=2)
    expected = truckdrone.solve(instance, formulation="mtz").objective
    assert Session(m := dfj.build(instance)).solve().objective == pytest.approx(expected)
    assert len(m.lazy_cuts) > 0


def test_each_backend_shows_its_own_log(solver, capfd):
    Session(knapsack(), solver, log=(log := io.StringIO())).solve()
    mark = {"cplex": "cpxparam", "scipy": "highs", "pyomo:highs": "highs"}.get(solver, solver)
    assert mark in log.getvalue().lower()
    assert capfd.readouterr().out == ""


def test_clarabels_log_goes_to_a_file(tmp_path):
    Session(nearest_point(), log=tmp_path / "log.txt").solve()
    assert "Clarabel" in (tmp_path / "log.txt").read_text()


def test_pyomos_own_tools_take_a_norm(tmp_path):
    m = pickle.loads(pickle.dumps(nearest_point().clone()))
    fbbt(m)
    m.write(str(tmp_path / "m.nl"))
    assert Session(m).solve().objective == pytest.approx(7 / math.sqrt(2))


def test_coefficients_that_rounding_has_left_of_zero_size_nothing(solver):
    m, sites = pyo.ConcreteModel(), [(0.0, 0.0), (3.0, 1.0), (1.0, 4.0)]
    m.x, m.y, m.apart = pyo.Var(), pyo.Var(), pyo.Var(range(3), domain=pyo.NonNegativeReals)
    m.sides, m.total = pyo.ConstraintList(), pyo.Objective(expr=sum(m.apart.values()))
    for k, (x, y) in enumerate(sites):
        for angle in (turn * math.pi / 2 for turn in range(4)):
            m.sides.add(math.cos(angle) * (m.x - x) + math.sin(angle) * (m.y - y) <= m.apart[k])
    # In the maximum norm, the three sites are 3, 3 and 4 apart.
    assert truckdrone.Session(m, solver).solve().objective == pytest.approx(5)


def test_a_named_expression_inside_a_listed_constraint_is_followed():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals)
    m.supply = pyo.Expression(expr=m.x)
    m.demand = pyo.Constraint(expr=m.supply >= 10)
    m.cost = pyo.Objective(expr=3 * m.x)
    session = truckdrone.Session(m)
    session.solve()
    m.supply.set_value(2 * m.x)
    assert session.solve(changed=[m.demand]).objective == 15


def test_a_relaxation_leaves_the_model_as_it_was(solver):
    m = pyo.ConcreteModel()
    m.most = pyo.Param(initialize=3.5, mutable=True)
    m.x = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, m.most))
    m.y = pyo.Var(domain=pyo.Binary)
    m.room = pyo.Constraint(expr=m.x + m.y <= 100)
    m.gain = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    session = truckdrone.Session(m, solver)
    assert session.solve(relax=True).objective == pytest.approx(4.5)
    m.most = 7
    assert session.solve().objective == pytest.approx(8)


def test_a_constraint_with_variables_on_both_sides_has_no_sure_sign():
    m = pyo.ConcreteModel()
    m.made, m.bought = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.wanted = pyo.Var(bounds=(4, 9))
    m.enough = pyo.Constraint(expr=m.made >= m.wanted)
    m.cost = pyo.Objective(expr=3 * m.made)
    session = truckdrone.Session(m)
    session.solve()
    with pytest.warns(UserWarning, match="opposite sign"):
        session.dual(m.enough)
    with pytest.raises(truckdrone.InputError, match="write it as left - right"):
        session.add_column(m.bought, cost=1, coefficients={m.enough: 1})
    m.enough.set_value(m.made - m.wanted >= 0)
    session.add_column(m.bought, cost=1, coefficients={m.enough: 1})
    assert (session.solve().objective, session.dual(m.enough)) == (4, 1)


def test_a_quadratic_objective_on_which_highs_cycles():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 50_000))
    m.enough = pyo.Constraint(expr=m.x + m.y >= 1)
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 - 0.002 * m.y)
    assert truckdrone.Session(m).solve().objective == pytest.approx(-100)
    assert truckdrone.Session(m, "highs").solve().status in ("optimal", "solver_limit")


def test_a_ray_without_a_solution_is_not_unbounded(solver):
    m = pyo.ConcreteModel()
    m.free, m.n = pyo.Var(), pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 9))
    m.odd = pyo.Constraint(expr=2 * m.n[0] - 2 * m.n[1] == 1)
    m.follows = pyo.Constraint(expr=m.free >= m.n[0])
    m.gain = pyo.Objective(expr=-m.free)
    assert truckdrone.Session(m, solver).solve().status in ("infeasible", "failed")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_full_disk_ends_the_log_and_not_the_solve(capfd):
    result = truckdrone.solve(truckdrone.generate("tsp", 5), formulation="mtz", log="/dev/full")
    assert result.status == "optimal" and capfd.readouterr().err.count("ends early") == 1
