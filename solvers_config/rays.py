"""Farkas proofs: multipliers that sum the rows of a linear program to a contradiction."""

from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Backend, Request
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.one_sided import rows_and_cuts
from truckdrone.solvers_config.registry import usable_backend
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Column

#: A sum below this share of its terms is what rounding has left of a 0.
_ROUNDING = 1e-9


def proven_ray(backend: Backend) -> Floats:
    """By row and then by cut. HiGHS stands in for a solver that has no ray which is a proof."""
    form = backend.form
    if form.cone_sizes:
        raise SolverError("there are rays only for linear programs, and this model has cones")
    if form.impossible or (form["lower"] > form["upper"]).any():
        raise SolverError("a bound or a side cannot be met by itself, so there is no ray")
    ray = _if_a_proof(backend, backend.ray())
    if ray is None:
        ray = _if_a_proof(backend, _by_least_violation(backend))
    if ray is None:
        raise SolverError("no ray was found that proves the model infeasible")
    return ray


def _by_least_violation(backend: Backend) -> Floats | None:
    """The dual values of the program that minimises the rows' violations are a proof."""
    form = replace(backend.form, numbers=backend.form.numbers.copy(), hessian=None)
    form["cost"][:] = 0.0
    helper = usable_backend("highs")(form, Settings())
    helper.cuts, helper.columns = backend.cuts, [new._replace(cost=0.0) for new in backend.columns]
    helper.solve(Request(Deadline(), relax=True))  # now it holds the rows that the slacks enter
    helper.columns += [
        Column(np.array([row]), np.array([sign]), 1.0, 0.0, np.inf, False)
        for row in range(form.row_count + len(backend.cuts))
        for sign in (1.0, -1.0)
    ]
    solved = helper.solve(Request(Deadline(), relax=True)).status == "optimal"
    return duals.rows if solved and (duals := helper.duals()) else None


def _if_a_proof(backend: Backend, ray: Floats | None) -> Floats | None:
    """The weighted sum of the rows must demand more than the variables' bounds allow."""
    if ray is None:
        return None
    matrix, row_lower, row_upper = rows_and_cuts(backend.form, backend.cuts)
    sides = np.where(ray > 0, row_lower, row_upper)
    ray = np.where(np.isfinite(sides), ray, 0.0)
    form = backend.form
    parts: list[Any] = [(matrix.T @ ray, abs(matrix).T @ np.abs(ray), form["lower"], form["upper"])]
    for new in backend.columns:
        terms = ray[new.rows] * new.coefficients
        parts.append(([terms.sum()], [np.abs(terms).sum()], [new.lower], [new.upper]))
    weights, sizes, lower, upper = map(np.concatenate, zip(*parts, strict=True))
    used = np.abs(weights) > _ROUNDING * sizes
    allowed = weights[used] * np.where(weights > 0, upper, lower)[used]
    demanded = ray[ray != 0] * sides[ray != 0]
    return ray if demanded.sum() - allowed.sum() > _ROUNDING * np.abs(demanded).sum() else None
