"""Reads the arguments, runs a verb, and turns errors into messages and exit codes."""

from __future__ import annotations

import argparse
import sys
import traceback
from collections.abc import Sequence
from typing import Any

from windfarm_cfd import __version__
from windfarm_cfd.cli import commands as verbs
from windfarm_cfd.cli import design, init, turbine
from windfarm_cfd.cli.console import end_every_rank, showing_progress
from windfarm_cfd.errors import InputError, WindfarmError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Return the exit code."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.verb is None:
        parser.print_help()
        return FAILED
    try:
        with showing_progress():
            options.action(options)
    except InputError as error:
        return end_every_rank("\n".join(f"Error: {each}" for each in error.problems), BAD_INPUT)
    except WindfarmError as error:
        return end_every_rank(f"Error: {error}", FAILED)
    except BrokenPipeError:
        sys.stdout = None  # Else Python complains of it again on the way out.
        return FAILED
    except OSError as error:
        return end_every_rank(f"Error: {error}", FAILED)
    except MemoryError:
        return end_every_rank("Error: out of memory. Use a coarser mesh.", FAILED)
    except KeyboardInterrupt:
        return end_every_rank("Interrupted.", INTERRUPTED)
    except Exception as error:
        from windfarm_cfd.installation import advice_on

        return end_every_rank(traceback.format_exc() + advice_on(error), FAILED)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="windfarm-cfd", description="Simulate and optimise a wind farm from a parameter file."
    )
    parser.add_argument("--version", action="version", version=f"windfarm-cfd {__version__}")
    subparsers = parser.add_subparsers(dest="verb", title="verbs", metavar="VERB")
    for action in (verbs.run, verbs.mesh, verbs.check):
        verb = subparsers.add_parser(
            action.__name__, help=action.__doc__, description=action.__doc__
        )
        verb.set_defaults(action=action)
        verb.add_argument(
            "file", nargs="?", default="params.yaml", metavar="FILE", help="(default: %(default)s)"
        )
        verb.add_argument(
            "-p",
            "--parameter",
            action="append",
            default=[],
            dest="overrides",
            metavar="SECTION:KEY:VALUE",
            help="set a parameter, whatever the file says; the value is YAML; may be repeated",
        )
        if action is verbs.run:
            verb.add_argument(
                "--resume", action="store_true", help="go on from where an interrupted run stopped"
            )
    for module in (turbine, design, init):
        module.register(subparsers)
    for action in (verbs.defaults, verbs.schema, verbs.doctor, verbs.precompile):
        listed: dict[str, Any] = {} if action is verbs.precompile else {"help": action.__doc__}
        verb = subparsers.add_parser(action.__name__, description=action.__doc__, **listed)
        verb.set_defaults(action=action)
    return parser
