"""The rule sets, where users' copies of the FSTSP's formulations import them."""

from truckdrone.models.routing import rules
from truckdrone.models.routing.rules import Rules, RulesName

__all__ = ["RULE_SETS", "Rules", "RulesName"]

#: Those of the papers on one truck with one drone.
RULE_SETS = {name: own for name, own in rules.RULE_SETS.items() if name != "sacramento"}
