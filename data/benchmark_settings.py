"""The settings of `vrpd` under which the values of four public sets were published."""

import math
from dataclasses import replace
from typing import Any, Literal

from truckdrone.models.sites import Sites

Benchmark = Literal["sacramento", "nguyen", "solomon", "oplib"]
#: Sacramento, Pisinger & Ropke (2019): the price of fuel, kilometres per mile, and litres per km.
_PER_MILE = 1.13 * 1.61 * 0.07
_TRUCKS_ALONE = {"objective": "cost", "drones": 0}
_SETTINGS: dict[Benchmark, dict[str, Any]] = {
    # In miles, minutes and kilograms.
    "sacramento": {
        "objective": "cost",
        "truck_price": _PER_MILE,
        "drone_price": 0.1 * _PER_MILE,
        "rules": "sacramento",
        "trucks": math.inf,
        "drones": 1,
        "capacity": 1300.0,
        "payload": 5.0,
        "truck_speed": 35 / 60,
        "drone_speed": 50 / 60,
        "endurance": 30.0,
        "max_duration": 480.0,
        "launch_time": 1.0,
        "recovery_time": 1.0,
        "truck_service_time": 2.0,
        "drone_service_time": 1.0,
    },
    # The files state the rest.
    "nguyen": _TRUCKS_ALONE | {"truck_metric": "manhattan"},
    "solomon": _TRUCKS_ALONE | {"trucks": math.inf, "time_windows": True},
    "oplib": _TRUCKS_ALONE | {"trucks": 1, "truck_price": 0.0, "optional_customers": True},
}


def with_benchmark(sites: Sites, benchmark: Benchmark) -> Sites:
    """The settings go before those that the file states."""
    settings = _SETTINGS[benchmark]
    own = {k: v for k, v in sites.problem_parameters.get("vrpd", {}).items() if k not in settings}
    return replace(
        sites,
        parameters={**sites.parameters, **settings},
        problem_parameters={**sites.problem_parameters, "vrpd": own},
    )
