"""The rule sets, where users' copies of the FSTSP's formulations import them."""

from truckdrone.models.routing.rules import RULE_SETS, Rules, RulesName

__all__ = ["RULE_SETS", "Rules", "RulesName"]
