"""Replay a plan, and show or save what it does."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from truckdrone.api.instances import AnyPath
from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.run import OPTIMALITY_GAP, Stage
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import objective_scale
from truckdrone.result import Result, read_document

AnyResult = Result | Mapping[str, Any] | AnyPath


def _document(result: AnyResult) -> Mapping[str, Any]:
    if isinstance(result, Result):
        return vars(result)
    if not isinstance(result, Mapping | str | os.PathLike):
        raise InputError(f"expected a Result, a plan or a file, not {type(result).__name__}")
    return result if isinstance(result, Mapping) else read_document(Path(result))


def check(instance: Instance, result: AnyResult, /) -> Verdict:
    """Replay a plan under the instance's rules.

    Args:
        instance: From `read` or `generate`.
        result: A `Result`, its file, or a bare plan in the shape of a result's JSON.

    Returns:
        A verdict, which is true if the plan is valid. It has `valid`, the `reasons` why not, the
        `objective`, and the `timeline` of what each vehicle does.
    """
    problem = problem_of(instance)
    document = _document(result)
    plan = document.get("plan", document)
    if plan is None:
        return Verdict(("the result holds no plan",))
    try:
        typed = problem.typed_plan(instance, plan)
    except msgspec.ValidationError as error:
        return Verdict((f"this is not a {problem.name} plan: {error}",))
    verdict: Verdict = problem.check(instance, typed)
    claimed, actual = document.get("objective"), verdict.objective
    if actual is None or claimed is None:
        return verdict
    tolerance = OPTIMALITY_GAP * objective_scale(instance, verdict)
    if isinstance(claimed, int | float) and abs(claimed - actual) <= tolerance:
        return verdict
    return Verdict((f"the result claims the objective {claimed}, but the plan's is {actual:.14g}",))


def replayed(instance: Instance, result: AnyResult) -> Verdict:
    verdict = check(instance, result)
    if not verdict:
        raise InputError("the plan is not valid: " + "; ".join(verdict.reasons[:3]))
    return verdict


def valid_plan(instance: Instance, result: AnyResult) -> tuple[Any, Verdict]:
    """A result's plan in the form that drivers take, with its verdict.

    The objective that the result claims is passed over, as it may be for other parameters.
    """
    document = _document(result)
    plan = document.get("plan", document)
    verdict = replayed(instance, {"plan": plan})
    return problem_of(instance).typed_plan(instance, plan), verdict


def plot(
    instance: Instance, result: AnyResult, /, path: AnyPath | None = None, *, stages: bool = False
) -> Any:
    """Draw the routes of a valid plan above its timeline.

    Args:
        instance: From `read` or `generate`.
        result: A `Result`, its file, or a bare plan.
        path: Where to save the picture, if at all. A name that ends in .gif gets an animation, and
            one that ends in .html gets an interactive street map.
        stages: Draw a map for each step that the method recorded instead.

    Returns:
        A Matplotlib figure, or for a street map a Folium map.
    """
    from truckdrone.plots import figures

    document = _document(result)
    verdict = replayed(instance, document)
    try:
        steps = msgspec.convert(document.get("stages", []), list[Stage])
    except msgspec.ValidationError as error:
        raise InputError(f"the result's stages are damaged: {error}") from None
    replays = [(step, check(instance, {"plan": step.plan})) for step in steps]
    if path is not None:
        figures.require_savable(instance, Path(path), stages)
    if path is not None and Path(path).suffix.lower() == ".html":
        from truckdrone.plots.web_map import save_web_map

        return save_web_map(instance, verdict, figures.title_of(instance, verdict), Path(path))
    if path is not None and Path(path).suffix.lower() == ".gif" and not stages:
        from truckdrone.plots.animation import save_animation

        return save_animation(instance, verdict, Path(path))
    if stages:
        figure = figures.stages_figure(instance, replays or [(Stage("result"), verdict)])
    else:
        figure = figures.plan_figure(instance, verdict, replays)
    if path is not None:
        figures.save(figure, Path(path))
    return figure


def save_schedule(instance: Instance, result: AnyResult, path: AnyPath, /) -> None:
    """Write what each vehicle does in a valid plan, and when.

    Args:
        instance: From `read` or `generate`.
        result: A `Result`, its file, or a bare plan.
        path: A name that ends in .csv gets a table, and one in .geojson gets lines and points.
    """
    from truckdrone.data.schedules import write_schedule

    write_schedule(instance, replayed(instance, result), Path(path))
