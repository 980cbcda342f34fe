"""The name under which the dagster.yaml of every results folder finds its event log."""

from flowassets.defs.internals.event_log import EventLog

__all__ = ["EventLog"]
