"""Small models that have nothing to do with routing."""

import itertools

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.cones import norm, point
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings

VALUES, WEIGHTS = [10, 13, 7, 8, 9], [4, 6, 3, 4, 5]


def knapsack(room=12):
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=room, mutable=True)
    m.bonus = pyo.Param(initialize=0, mutable=True)
    m.takes = pyo.Var(range(5), domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=pyo.sum_product(WEIGHTS, m.takes, index=range(5)) <= m.room)
    gain = pyo.sum_product(VALUES, m.takes, index=range(5)) + m.bonus * m.takes[4]
    m.loss = pyo.Objective(expr=100 - gain)
    return m


def least_loss(room, bonus=0):
    picks = [p for p in itertools.product([0, 1], repeat=5) if np.dot(p, WEIGHTS) <= room]
    return min(100 - np.dot(p, VALUES) - bonus * p[4] for p in picks)


def nearest_point(spell=lambda m, v: norm(v) <= m.distance, shift=0.0):
    """The distance from the Param `target` to the half-plane x + slope * y <= shift."""
    m = pyo.ConcreteModel()
    m.target = pyo.Param([0, 1], initialize={0: 3.0 + shift, 1: 4.0}, mutable=True)
    m.slope = pyo.Param(initialize=1.0, mutable=True)
    m.place = pyo.Var([0, 1], initialize={0: shift, 1: 0.0})
    m.distance = pyo.Var(domain=pyo.NonNegativeReals)
    m.inside = pyo.Constraint(expr=m.place[0] + m.slope * m.place[1] <= shift)
    m.near = pyo.Constraint(expr=spell(m, point(m.place) - point(m.target)))
    m.least = pyo.Objective(expr=m.distance)
    return m


def solved(model, solver=None, **arguments):
    return open_engine(model, Settings(solver)).solve(Deadline(), **arguments)
