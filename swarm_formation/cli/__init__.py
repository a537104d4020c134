"""The `swarm-formation` command.

Each command is a module with `configure(parser)` and `run(arguments)`. Its docstring's first
line is its help. Slow imports wait until `run`.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.scenario.errors import InputError

COMMANDS = ("plan", "evaluate", "sim", "bounds", "paper", "world", "sweep")
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments) or 0)
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except (InfeasibleError, OSError) as error:
        return _fail(error, FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="swarm-formation", description="Capacity-optimal, collision-free drone formations."
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name in COMMANDS:
        if not find_spec(f"{__name__}.{name}"):
            continue
        module = import_module(f"{__name__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def _fail(reason: object, status: int) -> int:
    print(f"swarm-formation: {reason}", file=sys.stderr)
    return status
