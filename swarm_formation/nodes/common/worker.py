"""Runs the planner's jobs in a process of their own, so that no callback waits for one."""

import os
import pickle
import socket
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection

from swarm_formation.blas import single_threaded
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.supervision.errors import JobLostError
from swarm_formation.supervision.jobs import Job, Outcome, run_job

PATIENCE_S = 3.0  # an unwanted job that has run this long is killed rather than awaited
MUTE_S = 15.0  # without a heartbeat; a busy machine or one long call into C explains less
LONGEST_JOB_S = 600.0  # ten times the slowest flight of the largest swarm
STARTING_S = 120.0  # for the imports, on a cold and busy machine
_HEARTBEAT_S = 0.5


class Worker:
    """One child process, which never outlives its parent.

    A thread does all the talking, since a child that is frozen would block whoever writes to it.
    """

    def __init__(self) -> None:
        self._talker = ThreadPoolExecutor(1)
        self._child: _Child | None = _Child()
        self._running: tuple[Job, Future[Outcome | Exception]] | None = None

    @property
    def ready(self) -> bool:
        """Whether no child is still at its imports."""
        return self._child is None or self._child.has_started()

    def poll(self, wanted: Job | None) -> tuple[Job, Outcome | Exception] | None:
        """Start `wanted` unless it is running, and return a job's result once there is one.

        Raises:
            JobLostError: The child died or hung. The next job gets a new one.
        """
        finished = None
        if self._running and self._running[1].done() and not self._running[1].exception():
            finished, self._running = (self._running[0], self._running[1].result()), None
        if self._child and (loss := self._loss(self._child)):
            self._end_child()
            raise JobLostError(f"the optimiser's process {loss}")
        if self._running and self._running[0] is not wanted:
            assert self._child is not None
            if self._child.has_started() and self._child.busy_for() > PATIENCE_S:
                self._end_child()
        if wanted is not None and not self._running and not (finished and finished[0] is wanted):
            self._child = self._child or _Child()
            self._child.given_at = time.monotonic()
            self._running = wanted, self._talker.submit(self._child.run, wanted)
        return finished

    def close(self) -> None:
        self._end_child()
        self._talker.shutdown()

    def _loss(self, child: "_Child") -> str:
        """How the child was lost, if it was."""
        if (status := child.process.poll()) is not None:
            return f"died of signal {-status}" if status < 0 else f"died with status {status}"
        if not self._running:
            return ""
        if self._running[1].done() and (error := self._running[1].exception()):
            died = isinstance(error, EOFError | ConnectionError)
            return "died" if died else f"could not be used: {error!r}"
        mute = time.monotonic() - max(child.heard_at, child.given_at)
        if mute > (MUTE_S if child.has_started() else STARTING_S):
            return f"hung: it gave no sign of life for {mute:.0f} s"
        if child.busy_for() > LONGEST_JOB_S:
            return f"hung: a job ran for {LONGEST_JOB_S:.0f} s; planner.time_budget_s can bound it"
        return ""

    def _end_child(self) -> None:
        if child := self._child:
            child.process.kill()
            child.process.wait()
            self._talker.submit(child.connection.close)  # once the thread has let go of it
        self._child = self._running = None


class _Child:
    """The process, and our end of its socket.

    Attributes:
        heard_at, given_at: When it last sent anything, and was last given a job.
    """

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(theirs.fileno()), str(os.getpid())],
                env=dict(os.environ, PYTHONPATH=os.pathsep.join(map(os.path.realpath, sys.path))),
                cwd="/",  # -m would import from the user's folder
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent, which then closes us
            )
        self.connection = Connection(ours.detach())
        self.heard_at = self.given_at = self._started_at = 0.0

    def has_started(self) -> bool:
        if not self._started_at and (self.heard_at or self.connection.poll()):
            self._started_at = time.monotonic()
        return bool(self._started_at)

    def busy_for(self) -> float:
        return time.monotonic() - max(self.given_at, self._started_at)

    def run(self, job: Job) -> Outcome | Exception:
        self.connection.send(job)
        while True:
            answer: Outcome | Exception | None = self.connection.recv()  # None is a heartbeat
            self.heard_at = time.monotonic()
            if answer is not None:
                return answer


def _serve(connection: Connection, parent: int) -> None:
    sending, working = threading.Lock(), threading.Event()

    def send(answer: Outcome | Exception | None) -> None:
        with sending:
            connection.send(answer)

    def beat() -> None:
        try:
            while os.getppid() == parent:
                if working.is_set():
                    send(None)
                time.sleep(_HEARTBEAT_S)
        finally:
            os._exit(0)

    threading.Thread(target=beat, daemon=True).start()
    single_threaded()
    try:
        send(None)
        while True:
            job = connection.recv()
            working.set()
            outcome = run_job(job)
            working.clear()
            send(_portable(outcome) if isinstance(outcome, Exception) else outcome)
    except (EOFError, ConnectionError):
        return


def _portable(error: Exception) -> Exception:
    """An exception that the parent can read. Its traceback cannot travel, so it is printed here."""
    if not isinstance(error, InfeasibleError):
        traceback.print_exception(error)
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), int(sys.argv[2]))
