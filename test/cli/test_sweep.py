"""`sweep`: the grid, its records, resuming, and the same results wherever it runs."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from swarm_formation.report import sweep as plots
from swarm_formation.study import sweep_workers
from swarm_formation.study.sweep_grid import parse_axes

GRID = "sweep site.yaml --json --vary swarm.count=2,3 --vary planner.method=fast,random"
WRITE_PLOTS = plots.write_plots


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """Drawing takes longer than the sweeps here, so only the tests of the plots do it."""
    monkeypatch.setattr(plots, "write_plots", lambda *_: [])


def results(folder, timed=True):
    rows = list(csv.DictReader(Path(folder, "results.csv").read_text("utf-8").splitlines()))
    return rows if timed else [row | {"solve_time_s": None} for row in rows]


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def process(line, **options):
    """A Python module, in a process group of its own."""
    started = subprocess.Popen(
        [sys.executable, "-m", *line.split()], start_new_session=True, text=True, **options
    )
    with started:
        try:
            yield started
        finally:
            with suppress(ProcessLookupError):
                os.killpg(started.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("planner.seed=0..2,7,1", (0, 1, 2, 7)),
        ("base_station.tilt_deg=1..-1", (1, 0, -1)),
        ("limits.min_sinr_db=[-.inf, 0]", (-np.inf, 0)),
        ("link.bandwidth_mhz=null,20", (None, 20)),
        ("swarm.ids=[007,no],[a]", (("007", "no"), ("a",))),
    ],
)
def test_values_to_vary(text, values):
    assert list(parse_axes([text]).values()) == [values]


def test_each_row_is_what_plan_gives(command):
    varied = "--vary base_station.position_m=[0,0,25],[0,0,40] --vary planner.seed=1..2"
    fixed = "site.yaml --json --set planner.method=random"
    assert command(f"sweep {fixed} {varied} --workers 1 --out out").json["ok"] == 4
    rows = results("out")
    assert list(rows[0])[:3] == ["base_station.position_m", "planner.seed", "sum_rate_bps_hz"]
    assert [
        (json.loads(row["base_station.position_m"])[2], row["planner.seed"]) for row in rows
    ] == [
        (25, "1"),
        (25, "2"),
        (40, "1"),
        (40, "2"),
    ]
    last = command(f"plan {fixed} --set base_station.position_m=0,0,40 --set planner.seed=2").json
    assert float(rows[-1]["sum_rate_bps_hz"]) == pytest.approx(last["sum_rate_bps_hz"])
    assert float(rows[-1]["worst_sinr_db"]) == pytest.approx(min(last["sinr_db"]))


def test_points_without_an_answer_are_recorded_and_drawn(command, monkeypatch):
    monkeypatch.setattr(plots, "write_plots", WRITE_PLOTS)
    Path("out").mkdir()
    Path("out/flight_time_s.png").touch()
    varied = "--vary limits.min_altitude_m=130,100,30 --set limits.max_range_m=60"
    done = command(f"sweep site.yaml {varied} --workers 1 --out out --json")
    rows = results("out")
    assert [row["status"] for row in rows] == ["invalid", "infeasible", "ok"]
    assert all("limits." in row["message"] and not row["sum_rate_bps_hz"] for row in rows[:2])
    assert "3/3" in done.err
    assert sorted(done.json["plots"]) == sorted(map(str, Path("out").glob("*.png")))
    assert len(done.json["plots"]) == 5


def test_a_plot_averages_seeds_and_marks_gaps():
    grid = {"planner.seed": (0, 1), "swarm.count": (8, 4)}
    rows = [
        {"planner.seed": 0, "swarm.count": 4, "status": "ok", "worst_sinr_db": 10.0},
        {"planner.seed": 1, "swarm.count": 4, "status": "ok", "worst_sinr_db": 20.0},
        {"planner.seed": 0, "swarm.count": 8, "status": "infeasible"},
    ]
    means, gaps = plots.sweep_figure(grid, rows, "worst_sinr_db").axes[0].lines
    np.testing.assert_equal(means.get_xydata(), [[4, 15], [8, np.nan]])
    assert gaps.get_xdata().tolist() == [8]


@pytest.mark.parametrize("level", [0.0, 45.2])
def test_results_that_differ_only_by_rounding_are_a_flat_line(level):
    rows = [{"swarm.count": k, "status": "ok", "worst_sinr_db": level + k * 1e-9} for k in (1, 2)]
    low, high = (
        plots.sweep_figure({"swarm.count": (1, 2)}, rows, "worst_sinr_db").axes[0].get_ylim()
    )
    assert low < level < high and high - low > max(0.01 * level, 1e-3)


def save_fence(east_deg):
    ring = [[-0.001, -0.002], [east_deg, -0.002], [east_deg, 0.002], [-0.001, 0.002]]
    ring = [[11 + east, 48 + north] for east, north in [*ring, ring[0]]]
    Path("fence.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return (
        "--set site.latitude_deg=48 --set site.longitude_deg=11 --set site.fence_file=fence.geojson"
    )


def test_a_changed_site_file_is_planned_afresh(command):
    line = f"{GRID} --workers 1 --out out {save_fence(0.004)}"
    assert [command(line).json["reused"] for _ in range(2)] == [0, 4]
    save_fence(0.005)
    assert command(line).json["reused"] == 0


def test_a_site_file_that_changes_meanwhile_stops_the_sweep(command, monkeypatch):
    plan = sweep_workers.plan
    monkeypatch.setattr(sweep_workers, "plan", lambda each: save_fence(0.0045) and plan(each))
    done = command(f"{GRID} --workers 1 --out out {save_fence(0.004)}")
    assert done.status == 1 and "fence.geojson changed during the sweep" in done.err


def test_only_the_same_scenario_is_reused(command):
    assert command(f"{GRID} --workers 1 --out out").json["reused"] == 0
    first = results("out")
    with Path("out/progress.jsonl").open("a") as journal:
        journal.write('\n["cut short')
    assert command(f"{GRID.replace('2,3', '2,3,1')} --workers 1 --out out").json["reused"] == 4
    assert results("out")[:4] == first
    Path("site.yaml").write_text("base_station: {columns: 4, rows: 5}")
    assert command(f"{GRID} --workers 1 --out out").json["reused"] == 0
    assert results("out")[0]["upper_bound_bps_hz"] != first[0]["upper_bound_bps_hz"]


def test_a_crash_is_recorded_and_tried_again(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sweep_workers, "plan", lambda _: 1 / 0)
        assert command(f"{GRID} --workers 1 --out out").status == 1
    assert results("out")[0]["message"].startswith("ZeroDivisionError")
    assert command(f"{GRID} --workers 1 --out out").json["ok"] == 4


def test_ctrl_c_stops_the_workers_and_the_sweep_resumes(command):
    line = "sweep site.yaml --json --out out --set planner.method=random --vary planner.seed=0.."
    Path("out").mkdir()
    Path("out/sum_rate_bps_hz.png").write_text("of an earlier sweep")
    in_the_background = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    options = {"stderr": subprocess.PIPE, "preexec_fn": in_the_background}
    with process(f"swarm_formation.cli {line}1999 --workers 2", **options) as sweep:
        wait_until(Path("out/results.csv").exists)
        os.killpg(sweep.pid, signal.SIGINT)
        errors = sweep.communicate(timeout=120)[1]  # which also waits for the workers' stderr
    assert sweep.returncode == 130 and "Traceback" not in errors
    assert not list(Path("out").glob("*.png"))
    kept = results("out")
    last = int(kept[-1]["planner.seed"]) + 2
    assert command(f"{line}{last} --workers 1").json["reused"] >= len(kept)
    assert len(results("out")) == last + 1
    assert all(row in results("out") for row in kept)


def test_processes_give_the_same_results(command):
    command(f"{GRID} --workers 1 --out one")
    assert command(f"{GRID} --workers 2 --out two").json["ok"] == 4
    assert results("two", timed=False) == results("one", timed=False)


def test_a_dask_cluster_gives_the_same_results(command):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with ExitStack() as stack:
        stack.enter_context(process(f"dask scheduler {local} --port 0 --scheduler-file dask.json"))
        worker = f"dask worker {local} --scheduler-file dask.json --nthreads 1 --no-nanny"
        for _ in range(2):
            stack.enter_context(process(f"{worker} --local-directory scratch"))
        wait_until(Path("dask.json").exists)
        client = stack.enter_context(distributed.Client(scheduler_file="dask.json", timeout=120))
        client.wait_for_workers(2, timeout=180)
        assert command(f"{GRID} --scheduler {client.scheduler.address} --out dask").json["ok"] == 4
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    command(f"{GRID} --workers 1 --out local")
    assert results("dask", timed=False) == results("local", timed=False)


def test_a_silent_scheduler_is_named(command, monkeypatch):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    monkeypatch.setattr(sweep_workers, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = command(f"{GRID} --out out --scheduler tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert done.status == 1 and "no Dask scheduler answers" in done.err
    assert command(f"{GRID} --out out --scheduler 127.0.0.1:port").status == 2
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary swarm.cuont=1,2", "did you mean swarm.count"),
        ("--vary swarm.count=1,two", "'two'"),
        ("--vary swarm.count=", "no values"),
        ("--vary swarm.count=1 --vary swarm.count=2", "varied twice"),
        ("--vary base_station.position_m=0,0,25", "is a list"),
        ("--vary planner.seed=0..4000000000", "over 100,000 points"),
        ("--vary swarm.count=1,2 --start start.csv", "the start file sets it"),
        ("--vary planner.seed=1,2 --start missing.csv", "cannot read missing.csv"),
        ("--vary planner.seed=1,2 --workers 0", "at least 1"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(command, options, cause):
    done = command(f"sweep site.yaml --out out {options}")
    assert done.status == 2 and cause in done.err
    assert not Path("out").exists()
