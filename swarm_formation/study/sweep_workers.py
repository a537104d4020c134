"""Planning a sweep's points: in this process, on the local cores, or on a Dask cluster."""

import json
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent import futures
from multiprocessing.connection import Connection
from typing import Any

from swarm_formation.api.formations import plan
from swarm_formation.blas import single_threaded
from swarm_formation.files.errors import InputError
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.study.sweep_grid import Task

Outcome = dict[str, Any]  # the scalar results, then "status" and "message"
Outcomes = Generator[tuple[Task, Outcome], None, None]  # each task with its own, as they finish

_CONNECT_TIMEOUT_S = 10


def run_task(task: Task) -> Outcome:
    """Plan one point. Whatever goes wrong is that point's outcome, and no other's."""
    try:
        with single_threaded():  # the same arithmetic wherever it runs
            result = plan(Scenario().updated(json.loads(task.values)))
    except InfeasibleError as error:
        return {"status": "infeasible", "message": str(error)}
    except InputError as error:
        return {"status": "invalid", "message": str(error)}
    except Exception as error:
        return {"status": "failed", "message": f"{type(error).__name__}: {error}"}
    scalars = {key: value for key, value in result.to_dict().items() if isinstance(value, float)}
    worst = float(result.sinr_db.min())
    return scalars | {"worst_sinr_db": worst, "status": "ok", "message": ". ".join(result.warnings)}


def run_locally(tasks: Sequence[Task], workers: int | None = None) -> Outcomes:
    """Run the tasks in `workers` processes, by default one for each core."""
    workers = min(workers or _cores(), len(tasks))
    if workers <= 1:
        yield from ((task, run_task(task)) for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    workers_end, our_end = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(workers, context, _end_with, (workers_end,))
    try:
        _start_ignoring_interrupts(pool, workers)
        pending = {pool.submit(run_task, task): task for task in tasks}
        for future in futures.as_completed(pending):
            yield pending[future], future.result()
        pool.shutdown()
    except futures.BrokenExecutor:
        raise OSError("a worker died, perhaps out of memory; resume with fewer --workers") from None
    finally:
        our_end.close()
        pool.shutdown()


def run_on_dask(tasks: Sequence[Task], address: str) -> Outcomes:
    """Run the tasks on the cluster of the scheduler at `address`."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        pending = dict(zip(client.map(run_task, tasks, pure=False), tasks, strict=True))
        for future in as_completed(pending, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = {"status": "failed", "message": "it killed the workers that tried it"}
            except Exception as error:
                raise OSError(
                    f"the Dask cluster failed ({error}); check that it is up and that the "
                    "scheduler and every worker have this version of swarm_formation"
                ) from None
            yield pending[future], outcome


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise OSError("--scheduler needs the dask extra: pip install distributed") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks; we explain
    try:
        get_address_host_port(address)
    except ValueError:
        raise InputError(f"--scheduler is {address!r}, but must be like tcp://host:8786") from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise OSError(f"no Dask scheduler answers at {address} ({error})") from None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_ignoring_interrupts(pool: futures.Executor, workers: int) -> None:
    """Ctrl-C reaches every process of the terminal, but only this one should answer it."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # which new processes inherit
    try:
        for _ in range(workers):
            pool.submit(int)
    finally:
        signal.signal(signal.SIGINT, handler)


def _end_with(workers_end: Connection) -> None:
    """End this worker when the other end closes, as it also does if the sweep is killed."""

    def watch() -> None:
        try:
            workers_end.poll(None)
        finally:
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
