"""The rule sets under which the papers' optima were computed."""

from dataclasses import dataclass
from typing import Literal

RulesName = Literal["murray-chu", "poikonen", "agatz", "ha", "sacramento"]


@dataclass(frozen=True)
class Rules:
    #: The truck may stand still for an out-and-back flight.
    truck_waits: bool
    #: The truck may come back to a node that it has left.
    truck_revisits: bool
    #: A drone that is early stays in the air, so the truck's time counts against endurance.
    drone_hovers: bool
    #: Recovery counts against endurance.
    recovery_drains: bool
    #: A launch from the starting depot takes no time.
    free_depot_launch: bool
    #: While the truck waits for a late drone, the driver gets that drone's next launch ready.
    launch_overlaps_wait: bool = False
    #: `drone_hovers` also holds for a flight from the starting depot.
    depot_flight_hovers: bool = True
    #: The launch counts against endurance.
    launch_drains: bool = False
    #: A carried drone may both leave and land at a depot.
    depot_to_depot: bool = True

    def hovers_after(self, launch: int) -> bool:
        """Does a drone that left this node wait for the truck in the air?"""
        return self.drone_hovers and (launch != 0 or self.depot_flight_hovers)


RULE_SETS: dict[RulesName, Rules] = {
    "murray-chu": Rules(
        truck_waits=False,
        truck_revisits=False,
        drone_hovers=True,
        recovery_drains=True,
        free_depot_launch=True,
    ),
    "poikonen": Rules(
        truck_waits=True,
        truck_revisits=False,
        drone_hovers=True,
        recovery_drains=False,
        free_depot_launch=False,
    ),
    "agatz": Rules(
        truck_waits=True,
        truck_revisits=True,
        drone_hovers=False,
        recovery_drains=False,
        free_depot_launch=False,
    ),
    "ha": Rules(
        truck_waits=False,
        truck_revisits=False,
        drone_hovers=True,
        recovery_drains=True,
        free_depot_launch=True,
        launch_overlaps_wait=True,
        depot_flight_hovers=False,
    ),
    # Their trucks serve last, and ours first. So these are their rules for each route reversed.
    "sacramento": Rules(
        truck_waits=False,
        truck_revisits=False,
        drone_hovers=True,
        recovery_drains=True,
        free_depot_launch=False,
        depot_flight_hovers=False,
        launch_drains=True,
        depot_to_depot=False,
    ),
}
