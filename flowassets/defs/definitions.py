"""The code location. FLOWASSETS_STUDY, FLOWASSETS_OUT and FLOWASSETS_DASK say what it works on."""

from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project

defs = build_definitions(Project.from_environment())
