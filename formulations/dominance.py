"""Mark a model that leaves out plans which the base problem can do without."""

from typing import Any

from truckdrone.models.instance import Instance
from truckdrone.models.variant import keeps_base_problem


def rests_on_dominance(m: Any, instance: Instance) -> None:
    """Under a variant's own objective or rules, such a plan may be the best one."""
    if not keeps_base_problem(instance):
        m.gives_bounds = False
        m._why_no_bounds = "builds on a model that holds only the plans that its base problem needs"
