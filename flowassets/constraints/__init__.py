"""Constraints that a network file does not hold: its workflow's rules, and their shadow prices."""

from flowassets.constraints.omissions import omissions
from flowassets.constraints.prices import shadow_prices
from flowassets.constraints.rules import Rule, describe, workflow_rules

__all__ = ["Rule", "describe", "omissions", "shadow_prices", "workflow_rules"]
