"""What the pictures of a plan must show."""

import html
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex

import truckdrone


def test_a_vehicle_has_one_colour_and_independent_drones_look_different():
    instance = truckdrone.read(
        "htdd", np.array([(0, 0), (1, 0), (0, 1), (1, 1), (-1, 0)]), trucks=2
    )
    flight = {"launch": 0, "visit": ["3"], "land": 1}
    routes = [{"truck": ["0", "1", "0"]}, {"truck": ["0", "2", "0"], "drones": [[flight]]}]
    routes, timeline = truckdrone.plot(instance, {"trucks": routes, "drones": [[["4"]]]}).axes
    lines = {own.get_label(): own for own in routes.collections}
    lanes = [label.get_text() for label in timeline.get_yticklabels()]
    colours = {vehicle: to_hex(lines[vehicle].get_color()[0]) for vehicle in lanes}
    for vehicle, bars in zip(lanes, timeline.collections, strict=True):
        assert colours[vehicle] in map(to_hex, bars.get_facecolor())
    assert len({colours[own] for own in ("truck 1", "truck 2", "drone 2.1", "drone 1")}) == 4
    assert lines["drone 1"].get_linestyle() != lines["drone 2.1"].get_linestyle()


def test_the_gtsp_shows_its_sets():
    instance = truckdrone.generate("gtsp", 12)
    routes, _ = truckdrone.plot(instance, truckdrone.solve(instance)).axes
    for patch, nodes in zip(routes.patches, instance.sets, strict=True):
        assert patch.get_path().contains_points(instance.xy[[*nodes]]).all()


def test_labels_of_sites_in_one_place_do_not_overlap():
    instance = truckdrone.read("tsp", np.array([(0, 0), (9, 9), *[(5, 4)] * 4]))
    figure = truckdrone.plot(instance, truckdrone.solve(instance))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert len(boxes) == 6 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.quick
def test_ids_stay_text_on_a_street_map_across_the_date_line(tmp_path):
    ids = ["D", "</script><b>", "`${1}`\\", "{{ 1 + 1 }} & Zoë"]
    table = {"id": ids, "lat": [-17, -17.01, -17.02, -17], "lon": [179.99, -179.99, 180, 179.98]}
    instance = truckdrone.read("fstsp", table)
    page = truckdrone.plot(instance, truckdrone.solve(instance), tmp_path / "map.html")
    text = (tmp_path / "map.html").read_text("utf-8")
    assert all(site not in text and site in html.unescape(text) for site in ids[1:])
    assert [longitude for _, longitude in page.get_bounds()] == pytest.approx([179.98, 180.01])


def test_a_street_map_needs_degrees_and_says_so_before_solving(run):
    status, out, err = run("solve fstsp small.csv --plot map.html")
    assert (status, out) == (2, "") and "latitude and longitude" in err
