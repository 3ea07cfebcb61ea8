"""A plan on an interactive street map, as one HTML page."""

from pathlib import Path
from typing import Any

from truckdrone.data.files import write_text
from truckdrone.models.errors import InputError, optional
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, service_times, track_of
from truckdrone.models.verdict import Activity, Verdict
from truckdrone.plots.looks import TRAVEL, looks_of
from truckdrone.plots.maps import site_groups

_DASHES = {"solid": None, "dashed": "8 8", "dotted": "2 7"}
#: A line's width in pixels for each point that it has in a figure.
_PIXELS = 2
#: A millionth of a degree is about 10 cm.
_DECIMALS = 6


def require_web_map(instance: Instance) -> Any:
    """Folium, if the instance can be put on a map of the world."""
    if instance.sites.projection is None:
        raise InputError(
            "an .html map needs sites in latitude and longitude; end the name in .png, .svg or .pdf"
        )
    return optional("folium", "geo", "an .html map")


def _as_text(words: str) -> str:
    """It passes through a template, a script and a page, each of which has its own signs."""
    return "".join(c if c.isalnum() or c in " .,:" else f"&#{ord(c)};" for c in words)


def _degrees(instance: Instance, xy: Floats) -> Any:
    """Latitude first. Longitudes run on across the date line, so that no line circles the globe."""
    assert instance.xy is not None
    places, home = instance.sites.from_plane(xy), instance.sites.from_plane(instance.xy[0])[0]
    places[..., 0] = home + (places[..., 0] - home + 180) % 360 - 180
    return places[..., ::-1].round(_DECIMALS).tolist()


def _described(leg: Activity) -> str:
    words = f"{leg.vehicle}{f' to {leg.site}' * bool(leg.site)}, {leg.start:.6g} to {leg.end:.6g}"
    return words if leg.battery is None else f"{words}; the flight uses {leg.battery:.0%} battery"


def _ground(folium: Any, instance: Instance) -> list[Any]:
    land = instance.sites.obstacles
    if land is None or land.is_empty:
        return []
    import shapely

    rings = (shapely.get_rings(island) for island in shapely.get_parts(land))
    outlines = ([_degrees(instance, shapely.get_coordinates(r)) for r in own] for own in rings)
    return [folium.Polygon(own, color="#999999", weight=1, fill=True) for own in outlines]


def _vehicles(folium: Any, instance: Instance, verdict: Verdict) -> list[Any]:
    """A layer each, whose name in the list of layers serves as the legend."""
    looks, layers = looks_of(instance, verdict), []
    for vehicle, activities in by_vehicle(verdict).items():
        look = looks[vehicle]
        layers.append(folium.FeatureGroup(f"<b style='color:{look.colour}'>{vehicle}</b>"))
        for leg in (own for own in activities if own.kind in TRAVEL):
            folium.PolyLine(
                _degrees(instance, track_of(instance, leg)),
                tooltip=_as_text(_described(leg)),
                color=look.colour,
                weight=_PIXELS * look.width,
                dash_array=_DASHES[look.line],
            ).add_to(layers[-1])
    return layers


def _sites(folium: Any, instance: Instance, verdict: Verdict) -> Any:
    assert instance.xy is not None
    layer, served_at = folium.FeatureGroup("sites"), service_times(instance, verdict.timeline)
    for group in site_groups(instance, verdict):
        for node in group.nodes:
            words = f"{instance.ids[node]}: {group.label}"
            if node in instance.customers and served_at[node] >= 0:
                words += f", at {served_at[node]:.6g}"
            folium.CircleMarker(
                _degrees(instance, instance.xy[node]),
                radius=9 if group.label == "depot" else 6,
                tooltip=_as_text(words),
                color="white",
                weight=1.5,
                fill_color=group.colour,
                fill_opacity=1,
            ).add_to(layer)
    return layer


def save_web_map(instance: Instance, verdict: Verdict, title: str, path: Path) -> Any:
    folium = require_web_map(instance)
    assert instance.xy is not None
    page = folium.Map(control_scale=True)
    # Of Folium's scripts and styles, these layers need Leaflet's alone.
    page.default_js, page.default_css = page.default_js[:1], page.default_css[:1]
    for layer in (
        *_ground(folium, instance),
        *_vehicles(folium, instance, verdict),
        _sites(folium, instance, verdict),
        folium.LayerControl(collapsed=False),
    ):
        layer.add_to(page)
    page.fit_bounds(page.get_bounds(), padding=(20, 20))
    heading = (
        "<div style='position:absolute; z-index:1000; top:10px; left:55px; padding:6px 10px;"
        f" background:white; font:16px sans-serif'>{_as_text(title)}</div>"
    )
    root = page.get_root()
    root.title = _as_text(title)
    root.html.add_child(folium.Element(heading))
    write_text(path, root.render())
    return page
