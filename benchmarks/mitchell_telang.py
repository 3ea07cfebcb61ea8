"""The figures of Mitchell & Telang's paper on the Horsefly problem."""

from typing import Any

from common import curves, main, objectives, panels, row, save, side_by_side

import truckdrone

SIZES, SPEEDS, SEEDS = (10, 30, 100), (2, 4, 8, 16), 10


def drawn(sites: int, speed: float, count: int = SEEDS) -> list:
    return [truckdrone.generate("horsefly", sites, seed=k, drone_speed=speed) for k in range(count)]


def figures_2_and_6() -> None:
    """One instance of 100 sites at speed ratio 8; then the means of 10."""
    cases = drawn(100, 8)
    ways: dict[str, dict[str, Any]] = {
        "greedy, cone program": {"method": "greedy"},
        "greedy, L1 program": {"method": "greedy", "formulation": "l1"},
        "k2means, cone program": {"method": "k2means"},
    }
    plans = {name: (cases[0], truckdrone.solve(cases[0], **how)) for name, how in ways.items()}
    side_by_side("horsefly-2-6", plans)
    row("means", *(objectives(cases, **how).mean() for how in ways.values()))


def figures_3_and_7() -> None:
    """Mean ratios to `greedy` with the cone program."""
    figure, all_axes = panels(3)
    ways: dict[str, dict[str, Any]] = {
        "L1 program": {"method": "greedy", "formulation": "l1"},
        "k2means": {"method": "k2means"},
        "collinear plan": {"method": "greedy", "collinear": True},
    }
    greedy = {(n, speed): objectives(drawn(n, speed), "greedy") for n in SIZES for speed in SPEEDS}
    for axes, (title, how) in zip(all_axes, ways.items(), strict=True):
        ratios = {
            f"φ = {speed}": [
                (objectives(drawn(n, speed), **how) / greedy[n, speed]).mean() for n in SIZES
            ]
            for speed in SPEEDS
        }
        curves(axes, SIZES, ratios, title=title, xlabel="sites", ylabel="ratio of makespans")
    save(figure, "horsefly-3-7")


if __name__ == "__main__":
    main(figures_2_and_6, figures_3_and_7)
