"""Plan a power system under several linear flow models and check each plan against AC power flow."""

from importlib.metadata import version

__version__ = version("flowassets")
