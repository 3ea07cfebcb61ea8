"""The figures and the formats of a report, on cells that are made up."""

import json
import math
import re
from itertools import product

import numpy as np
import pytest

from truckdrone import InputError
from truckdrone.studies import charts, comparisons, documents, latex, summary, web_page


def cell(instance, seconds=1.0, seed=0, **given):
    row = dict.fromkeys(["reference", "bound", "lp_bound", "nodes", "time_limit", "reason"])
    row |= dict.fromkeys(["cpu", "versions", "algorithm", "configuration", "cpu_seconds"])
    row |= {"problem": "tsp", "method": "model", "formulation": "mtz", "solver": "highs"}
    row |= {"instance": str(instance), "instance_digest": instance, "seed": seed, "position": 1}
    row |= {"status": "optimal", "stop_reason": "completed", "objective": 1.0, "seconds": seconds}
    row |= {"solver_options": "{}", "threads": 1, "permutation": 0, "settings": {}, "stats": {}}
    return row | {"trace": [[0.5, 2.0, None]]} | given


def annotated(cells):
    summary.annotate(cells := list(cells))
    return cells


def false_alarms(ways, trials):
    """The share of studies of equal solvers in which the report finds any difference."""
    rng, alarms = np.random.default_rng(0), 0
    keys = [(case, way, seed) for case in range(12) for way in range(ways) for seed in range(2)]
    cells = annotated(cell(case, seed=seed, solver=f"s{way}") for case, way, seed in keys)
    for _ in range(trials):
        # Instances differ in hardness, and each happens to suit one solver more than another.
        means = rng.normal(0, 2, (12, 1)) + rng.normal(0, 0.5, (12, ways))
        for row, (case, way, _) in zip(cells, keys, strict=True):
            row["seconds"] = 100 * rng.lognormal(means[case, way])
        alarms += any(line["verdict"] != "not shown" for line in comparisons.comparisons(cells))
    return alarms / trials


@pytest.mark.parametrize(("ways", "trials"), [(2, 500), (4, 150)])
def test_pure_noise_shows_a_difference_once_in_twenty(ways, trials):
    chance = 2 * math.sqrt(0.05 * 0.95 / trials)
    assert 0.01 <= false_alarms(ways, trials) <= 0.05 + chance


def test_a_comparison_has_the_textbooks_figures():
    factors = [2, 4, 8, 2, 4, 8, 1.05, 4]
    slow = [cell(k, 3.0 * x, solver="slow") for k, x in enumerate(factors)]
    cells = annotated([*(cell(k, 3.0) for k in range(8)), *slow])
    [line] = comparisons.comparisons(cells)
    logs = np.log(factors)
    half = 2.3646 * logs.std(ddof=1) / 8**0.5  # Student's t, with 7 degrees of freedom
    interval = np.exp(logs.mean() + np.array([-half, 0, half]))
    assert [line["from"], line["ratio"], line["to"]] == pytest.approx(interval, rel=1e-4)
    assert (line["way"], line["wins"], line["losses"], line["verdict"]) == ("slow", 0, 7, "worse")
    assert line["p"] == pytest.approx(2 / 2**8)
    assert comparisons.comparisons(cells, baseline="slow")[0]["verdict"] == "better"
    with pytest.raises(InputError, match="unknown baseline 'fast'"):
        comparisons.comparisons(cells, baseline="fast")


def test_an_instance_is_one_pair_however_often_it_is_solved():
    def pairs(maps):
        keys = product(range(maps), range(3), range(4), (1.0, 2.0))
        cells = (
            cell(k, time, seed, solver=str(time), instance_digest=(k, x), settings={"x": x})
            for k, x, seed, time in keys
        )
        [line] = comparisons.comparisons(annotated(cells))
        return line["pairs"], line["over"]

    assert [pairs(2), pairs(1)] == [(2, "instances"), (4, "runs")]


def test_a_run_that_is_cut_short_wins_nothing():
    stopped = {"status": "feasible", "stop_reason": "time_limit", "time_limit": 10}
    crashed = {"status": "failed", "stop_reason": "crashed", "objective": None, "time_limit": 10}
    cells = [cell(k, 10.2, nodes=900, **stopped) for k in range(9)]
    cells += [cell(k, 10.01, nodes=5, solver="other", **stopped) for k in range(8)]
    assert (
        comparisons.comparisons(annotated([*cells, cell(8, 0.1, solver="other", **crashed)])) == []
    )


def test_the_spread_and_the_virtual_best_go_by_instance():
    times = {"a": [[1, 9], [2, 2]], "b": [[4, 4], [3, 27]]}
    cells = annotated(
        cell(case, seconds, seed, solver=solver, nodes=10 * seconds)
        for solver, own in times.items()
        for case, runs in enumerate(own)
        for seed, seconds in enumerate(runs)
    )
    assert [line["spread nodes"] for line in summary.summarise(cells)] == pytest.approx([3, 3])
    [best] = comparisons.virtual_best(cells)
    assert best["mean s"] == 3  # b on the first instance, though a has the luckiest seed


def test_cells_that_differ_only_in_options_share_no_line():
    options = [{}, {"presolve": "off"}, {"presolve": "off", "time_limit": 5}]
    cells = annotated(cell(0, solver_options=json.dumps(own)) for own in options)
    lines = [(line["presolve"], line["solver time_limit"]) for line in summary.summarise(cells)]
    assert lines == [(None, None), ("off", None), ("off", 5)]
    older = annotated(cell(0, solver_options=None) for _ in range(2))
    assert "may differ in their solver options" in documents.as_text(older)


def test_latex_has_chosen_columns_and_labels_and_bold_best_values():
    cells = [cell(k, 2.0) for k in range(2)] + [cell(k, 1.0 + 4 * k, solver="b") for k in range(2)]
    skipped = {"status": "skipped", "stop_reason": "refused", "objective": None, "reason": "no"}
    cells = annotated([*cells, cell(0, 0.5, solver="c"), cell(1, None, solver="c", **skipped)])
    text = latex.as_latex(cells, False, ["mean s", "solver"], {"mean s": "Time", "highs": "HiGHS"})
    assert text.splitlines()[1:8] == [
        *(r"\begin{tabular}{rl}", r"\toprule", r"Time & solver \\", r"\midrule"),
        *(r"\textbf{2.00} & HiGHS \\", r"3.00 & b \\", r"0.50 & c \\"),
    ]
    assert r"1 & 1 & \textbf{2.00} & 5.00 &  \\" in latex.as_latex(cells, True, ["s"])
    for wrong in {"columns": ["time"]}, {"labels": {"time": "T"}}:
        with pytest.raises(InputError, match=r"unknown \w+ 'time'"):
            latex.as_latex(cells, **wrong)


def test_colour_follows_one_factor_and_dashes_the_other():
    cells = [cell(0, formulation=f, solver=s) for f in ("f", "g", "h") for s in "abcd"]
    figure = charts.profiles(annotated(cells))
    colours, dashes = (
        np.reshape([look(line) for line in figure.axes[0].lines], (3, 4))
        for look in (lambda line: line.get_color(), lambda line: line.get_linestyle())
    )
    assert (colours == colours[0]).all() and len(set(colours[0])) == 4
    assert (dashes[:, 0] == dashes.T).all() and len(set(dashes[:, 0])) == 3


def test_two_swept_settings_get_a_heat_map():
    pairs = [(x, y) for x in (3, 1) for y in (10, 20)]
    cells = [cell(x + y, objective=x + y + 0.0, settings={"x": x, "y": y}) for x, y in pairs]
    figure = charts.charts(annotated(cells))["Heat map of x and y"]
    assert figure.axes[0].images[0].get_array().tolist() == [[11, 13], [21, 23]]


def test_names_stay_text():
    name = "<i>50%_$\\x$"
    cells = annotated(
        cell(name, formulation=f"{name}{k}", objective=1.0 + k, settings={"rules": f"{name}{k}"})
        for k in range(2)
    )
    page = web_page.as_html(cells, name)
    assert "<i>" not in page and re.search("(?s)By instance.*&lt;i&gt;.*<script>", page)
    assert r"\textless{}i\textgreater{}50\%\_\$\textbackslash{}x\$0 &" in latex.as_latex(cells)


def test_the_primal_integral():
    row = {"best": 80.0, "status": "optimal", "objective": 80.0}
    trace = [[1.0, 100.0, None], [3.0, 80.0, 70.0]]
    assert summary.primal_integral(row | {"trace": trace}, until=10) == pytest.approx(1 + 2 * 0.2)
    assert summary.primal_integral(row | {"trace": []}, until=10) is None
