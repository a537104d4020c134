"""Runs the planner's jobs in a process of their own, so that no callback waits for one."""

import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection

from swarm_formation.blas import single_threaded
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.supervision.jobs import Job, Outcome

_PATIENCE_S = 3.0  # an unwanted job that has run this long is killed rather than awaited
_READY = "ready"


class Worker:
    """One child process, which is replaced if it dies and never outlives its parent."""

    def __init__(self) -> None:
        self._running: Job | None = None
        self._ready, self._began = False, 0.0
        self._spawn()

    @property
    def ready(self) -> bool:
        """Whether the child has finished its imports."""
        return self._ready or self._connection.poll()

    def poll(self, wanted: Job | None) -> tuple[Job, Outcome | Exception] | None:
        """Start `wanted` unless it is running, and return a job's result once there is one."""
        running = self._running
        try:
            if self._connection.poll():
                result = self._connection.recv()
                self._ready, self._running = True, None
                if running is not None:
                    return running, result
            if running is None and wanted is not None and self._ready:
                self._running, self._began = wanted, time.monotonic()
                self._connection.send(wanted)
            elif running not in (None, wanted) and time.monotonic() - self._began > _PATIENCE_S:
                self._restart()
        except (EOFError, OSError, pickle.UnpicklingError):
            self._restart()
            if wanted is not None:
                return wanted, RuntimeError("the optimiser's process died")
        return None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()

    def _restart(self) -> None:
        self.close()
        self._spawn()

    def _spawn(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(theirs.fileno()), str(os.getpid())],
                env=dict(os.environ, PYTHONPATH=os.pathsep.join(map(os.path.realpath, sys.path))),
                cwd="/",  # -m would import from the user's folder
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent, which then closes us
            )
        self._connection = Connection(ours.detach())
        self._running, self._ready = None, False


def _serve(connection: Connection, parent: int) -> None:
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    single_threaded()
    result: object = _READY
    while True:
        try:
            connection.send(result)
            job = connection.recv()
        except (EOFError, OSError):
            return
        try:
            result = job.run()
        except (InfeasibleError, ValueError, ImportError) as error:
            result = InfeasibleError(str(error))


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), int(sys.argv[2]))
