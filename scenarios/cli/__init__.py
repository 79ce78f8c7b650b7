"""The command line."""

from scenarios.cli.main import app

__all__ = ["app"]
