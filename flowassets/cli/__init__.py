"""The command line. Each command imports what it needs when it is called, so that all start quickly."""

from flowassets.cli.app import app, main

__all__ = ["app", "main"]
