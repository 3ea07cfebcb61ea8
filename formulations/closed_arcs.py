"""Keep the truck off the arcs that the input closes."""

from typing import Any

from truckdrone.models.instance import TruckInstance


def forbid_closed_arcs(links: Any, instance: TruckInstance) -> None:
    """Fix at 0 each variable `links[..., i, j]` whose arc from i to j is closed."""
    for index, variable in links.items() if instance.closed_arcs else ():
        if index[-2:] in instance.closed_arcs:
            variable.fix(0)
