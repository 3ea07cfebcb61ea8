"""The vehicles moving over the map, as a GIF."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from truckdrone.data.files import replacing
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, track_of
from truckdrone.models.verdict import Activity, Verdict
from truckdrone.models.windows import clock_face, day_start
from truckdrone.plots import maps
from truckdrone.plots.figures import Figure, title_of
from truckdrone.plots.looks import looks_of

_FRAMES, _FRAME_MS = 90, 80


def places_at(instance: Instance, activities: list[Activity], times: Floats) -> Floats:
    """Where a vehicle is at each time; NaN while it has nothing of its own to do."""
    places = np.full((len(times), 2), np.nan)
    for activity in activities:
        track = track_of(instance, activity)
        gone = np.append(0.0, np.cumsum(np.hypot(*np.diff(track, axis=0).T)))
        clock = activity.start + gone / (gone[-1] or 1) * (activity.end - activity.start)
        during = (times >= activity.start) & (times <= activity.end)
        places[during] = np.column_stack(
            [np.interp(times[during], clock, axis) for axis in track.T]
        )
    return places


def save_animation(instance: Instance, verdict: Verdict, path: Path) -> Figure:
    if instance.xy is None:
        raise InputError("an animation needs a map, and the instance has no coordinates")
    figure = Figure(figsize=(7, 6.5), dpi=80, layout="constrained")
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    maps.draw_ground(axes, instance)
    maps.draw_tracks(axes, instance, verdict, arrows=False)
    for tracks in axes.collections:
        tracks.set_alpha(0.35)
    maps.draw_sites(axes, instance, verdict, scale=0.6)
    figure.suptitle(title_of(instance, verdict), parse_math=False)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    start, face = day_start(instance), clock_face(instance)
    times = np.linspace(start, max((a.end for a in verdict.timeline), default=start), _FRAMES)
    movers, looks = [], looks_of(instance, verdict)
    for vehicle, activities in by_vehicle(verdict).items():
        marker, colour = "X" if vehicle.startswith("drone") else "o", looks[vehicle].colour
        (dot,) = axes.plot([], [], marker, color=colour, markersize=13, markeredgecolor="black")
        movers.append((dot, places_at(instance, activities, times)))
    clock, frames = axes.text(0.02, 0.96, "", transform=axes.transAxes), []
    for frame, time in enumerate(times):
        canvas.restore_region(background)
        rounded = start + float(f"{time - start:.4g}")
        clock.set_text(face.shown(time) if face else f"time {rounded:.14g}")
        axes.draw_artist(clock)
        for dot, places in movers:
            dot.set_data(*places[frame, :, None])
            axes.draw_artist(dot)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    palette = frames[len(frames) // 2].quantize(64)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in frames)
    with replacing(path) as draft:
        first.save(draft, save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return figure
