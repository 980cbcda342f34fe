"""The code location. FLOWASSETS_STUDY, FLOWASSETS_OUT and FLOWASSETS_DASK say what it works on."""

import logging

from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project

# PyPSA would otherwise configure the root logger, and every library would chatter at each sensor tick.
logging.getLogger().addHandler(logging.NullHandler())

defs = build_definitions(Project.from_environment())
