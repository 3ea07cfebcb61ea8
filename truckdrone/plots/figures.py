"""Whole figures, and saving them."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import figure
from matplotlib.backend_bases import FigureCanvasBase

from truckdrone.data.files import replacing, require_writable
from truckdrone.drivers.core.run import Stage
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Verdict
from truckdrone.plots import maps
from truckdrone.plots.timeline import draw_timeline
from truckdrone.plots.web_map import require_web_map

_MAX_PANELS = 9
Replays = Sequence[tuple[Stage, Verdict]]


class Figure(figure.Figure):
    """It shows itself in Jupyter, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=80)
        return image.getvalue()


def title_of(instance: Instance, verdict: Verdict) -> str:
    problem = instance.problem if instance.variant else instance.problem.upper()
    name = f"{problem} {instance.sites.name}".strip()
    return f"{name}: {instance.objective_name} {verdict.objective:.6g}"


def plan_figure(instance: Instance, verdict: Verdict, stages: Replays = ()) -> Figure:
    lanes = max(2, len({activity.vehicle for activity in verdict.timeline}))
    schedule_height = 0.6 + 0.4 * min(lanes, 12)
    if instance.xy is None:
        figure = Figure(figsize=(9, schedule_height + 1), layout="constrained")
        schedule = figure.subplots()
    else:
        figure = Figure(figsize=(9, 7 + schedule_height), layout="constrained")
        routes, schedule = figure.subplots(2, height_ratios=[7, schedule_height - 0.5])
        maps.draw_ground(routes, instance)
        maps.draw_earlier_paths(routes, instance, [replay for _, replay in stages[:-1]])
        maps.draw_tracks(routes, instance, verdict)
        maps.draw_sites(routes, instance, verdict)
        maps.draw_legend(routes)
    draw_timeline(schedule, instance, verdict)
    figure.suptitle(title_of(instance, verdict), parse_math=False)
    return figure


def stages_figure(instance: Instance, stages: Replays) -> Figure:
    """A map per stage; of very many, the first few and the last."""
    if instance.xy is None:
        raise InputError("stages are drawn on a map, and the instance has no coordinates")
    shown = [*stages[:-1][: _MAX_PANELS - 1], stages[-1]]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(4 * columns, 4 * rows), layout="constrained")
    for number, (stage, verdict) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.update_datalim(np.array([a.line for _, v in shown for a in v.timeline]).reshape(-1, 2))
        maps.draw_ground(axes, instance)
        maps.draw_tracks(axes, instance, verdict, arrows=False)
        maps.draw_sites(axes, instance, verdict, scale=0.35)
        maps.draw_stage(axes, instance, stage)
        value = f": {verdict.objective:.6g}" if verdict else ""
        axes.set_title(stage.name + value, parse_math=False)
    return figure


def require_savable(instance: Instance, path: Path, stages: bool = False) -> None:
    require_writable(path)
    suffix = path.suffix.lower().removeprefix(".")
    if suffix == "html" and not stages:
        require_web_map(instance)
    elif suffix not in {*FigureCanvasBase.get_supported_filetypes(), "gif"}:
        endings = ".png, .svg or .pdf" if stages else ".png, .svg, .pdf, .gif or .html"
        raise InputError(f"cannot tell the format of {path}: end its name in {endings}")


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=120)


def require_picture(path: Path) -> None:
    """For a figure that is neither animated nor a street map."""
    require_writable(path)
    if path.suffix.lower().removeprefix(".") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell the format of {path}: end its name in .png, .svg or .pdf")


def save_picture(figure: Figure, path: Path | None) -> Figure:
    if path is not None:
        require_picture(path)
        save(figure, path)
    return figure
