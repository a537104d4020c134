"""The `swarm-formation` command.

Each command is a module with `configure(parser)` and `run(arguments)`. Its docstring's first
line is its help. Slow imports wait until `run`.
"""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from swarm_formation.cli.common import STANDARD_OUTPUT
from swarm_formation.files.errors import InputError
from swarm_formation.files.paths import user_path

COMMANDS = ("plan", "evaluate", "sim", "bounds", "paper", "world", "sweep", "map")
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # about as many as the imports make


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # a drone's name may not fit the terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _interruptible(), _collecting_rarely():
            return _run(_parser(argv).parse_args(argv))
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except BrokenPipeError:  # as after `| head`
        _discard_output()
        return FAILED
    except OSError as error:
        if error.filename == STANDARD_OUTPUT:
            _discard_output()
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, FAILED)
    except MemoryError:
        return _fail("out of memory; use fewer drones or antennas", FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _run(arguments: argparse.Namespace) -> int:
    from swarm_formation.formation.limits import InfeasibleError

    for name, value in vars(arguments).items():
        if isinstance(value, Path):
            setattr(arguments, name, user_path(value))
    try:
        return int(arguments.run(arguments) or 0)
    except InfeasibleError as error:
        return _fail(error, FAILED)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Answer SIGINT, as the nodes do, though a script that starts us with `&` has it ignored."""
    ignored = signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    if not ignored or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Spare the garbage collector its passes over what NumPy and SciPy import.

    They find nothing, yet take a sixth of a short command: during the imports, and again at exit.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _discard_output() -> None:
    """Python would try to write it again as it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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
