"""Scenario settings: typed, validated, with their defaults."""

from flowassets.study.problems import InputError, Problem
from flowassets.study.settings import BUILT_IN, Scenario, Study

__all__ = ["BUILT_IN", "InputError", "Problem", "Scenario", "Study"]
