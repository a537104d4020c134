"""The `swarm-formation` command.

Each command is a module with `configure(parser)` and `run(arguments)`. Its docstring's first
line is its help. Slow imports wait until `run`.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from swarm_formation.files.errors import InputError

COMMANDS = ("plan", "evaluate", "sim", "bounds", "paper", "world", "sweep")
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # a drone's name may not fit the terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(_parser(argv).parse_args(argv))
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except BrokenPipeError:  # as after `| head`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        return _fail(error, FAILED)
    except MemoryError:
        return _fail("out of memory; use fewer drones or antennas", FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _run(arguments: argparse.Namespace) -> int:
    from swarm_formation.formation.limits import InfeasibleError

    try:
        status = int(arguments.run(arguments) or 0)
    except InfeasibleError as error:
        return _fail(error, FAILED)
    sys.stdout.flush()
    return status


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """The parser of the command that `argv` names, or else of all."""
    parser = argparse.ArgumentParser(
        prog="swarm-formation", description="Capacity-optimal, collision-free drone formations."
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name in argv[:1] if argv and argv[0] in COMMANDS else COMMANDS:
        module = import_module(f"{__name__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def _fail(reason: object, status: int) -> int:
    print(f"swarm-formation: {reason}", file=sys.stderr)
    return status
