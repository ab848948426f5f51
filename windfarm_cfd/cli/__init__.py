"""The command line: the only part that prints or exits."""

from windfarm_cfd.cli.main import main

__all__ = ["main"]
