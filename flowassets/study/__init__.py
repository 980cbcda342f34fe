"""Scenario settings: typed, validated, with their defaults."""

from flowassets.study.loading import built_in_study, load_study, revise, starter_study
from flowassets.study.problems import InputError, Problem
from flowassets.study.schema import study_schema
from flowassets.study.settings import BUILT_IN, Scenario, StressTest, Study

__all__ = [
    "BUILT_IN",
    "InputError",
    "Problem",
    "Scenario",
    "StressTest",
    "Study",
    "built_in_study",
    "load_study",
    "revise",
    "starter_study",
    "study_schema",
]
