"""The catalogue and the solvers' states as plain data, for `truckdrone list`."""

import inspect
from collections.abc import Callable
from typing import Any

from truckdrone.catalogue import PROBLEMS
from truckdrone.models.parameters import declared, jsonable
from truckdrone.solvers_config.registry import BACKENDS, backend_named


def _defaults(owner: Callable[..., Any]) -> dict[str, Any]:
    return {name: jsonable(default) for name, (_, default) in declared(owner).items()}


def _listed(honours: frozenset[str] | None) -> list[str] | None:
    return None if honours is None else sorted(honours)


def _solver(name: str) -> dict[str, Any]:
    backend = backend_named(name)
    state, remark = backend.state()
    return {
        "state": state,
        "usable": state in ("ready", "licensed"),
        "remark": remark,
        "capabilities": sorted(backend.capabilities),
    }


def listing() -> dict[str, Any]:
    problems = {
        name: {
            "title": problem.title,
            "methods": {
                method: {
                    "summary": (inspect.getdoc(entry.function) or "").partition("\n")[0],
                    "options": _defaults(entry.function),
                    "honours": _listed(entry.honours),
                }
                for method, entry in problem.methods.items()
            },
            "formulations": list(problem.formulations),
            "honours": {
                own: _listed(problem.formulation(own).honours) for own in problem.formulations
            },
            "parameters": _defaults(problem.instance),
            "generator_options": _defaults(problem.generate),
        }
        for name, problem in PROBLEMS.items()
    }
    return {"problems": problems, "solvers": {name: _solver(name) for name in BACKENDS}}
