"""`plan` and `evaluate`, judged from what they print and write."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

SHARED_KEYS = ["positions_m", "sinr_db", "sum_rate_bps_hz", "sum_capacity_bps_hz"]
START = {"z9": [80, 20, 0], "007": [80, -20, 0], "no": [60, 0, 35]}


def save(name, drones):
    rows = "".join(f"{drone},{x},{y},{z}\n" for drone, (x, y, z) in drones.items())
    Path(name).write_text("id,x,y,z\n" + rows)


def read_track(name, ids):
    rows = list(csv.DictReader(Path(name).read_text().splitlines()))
    assert [row["id"] for row in rows] == ids * (len(rows) // len(ids))
    table = np.array([[float(row[key]) for key in "txyz"] for row in rows]).reshape(-1, len(ids), 4)
    return table[:, 0, 0], table[:, :, 1:]


def test_evaluate_agrees_with_plan_from_its_files(command):
    planned = command("plan site.yaml --json --out new/folder").json
    assert planned["ids"] == ["uav0", "uav1", "uav2", "uav3"]
    assert planned["history"][-1] == pytest.approx(planned["sum_rate_bps_hz"], rel=1e-3)
    assert 0.98 < planned["sum_rate_bps_hz"] / planned["upper_bound_bps_hz"] < 1 + 1e-9
    assert planned["solve_time_s"] > 0 and "flight_time_s" not in planned
    assert json.loads(Path("new/folder/summary.json").read_text()) == planned
    assert Path("new/folder/formation.png").read_bytes().startswith(b"\x89PNG")

    scored = command("evaluate site.yaml new/folder/formation.csv --json").json
    assert scored["violations"] == []
    for key in SHARED_KEYS:
        np.testing.assert_allclose(scored[key], planned[key])


def test_the_track_keeps_the_order_and_the_limits(command):
    save("start.csv", START)
    offsets = "--set link.power_offsets_db=0,6,-6"
    planned = command(f"plan site.yaml --start start.csv --track track.csv --json {offsets}").json
    assert planned["ids"] == list(START)
    assert np.argsort(planned["sinr_db"]).tolist() == [2, 0, 1]
    times, track = read_track("track.csv", list(START))
    np.testing.assert_allclose(np.diff(times), 0.05)
    np.testing.assert_allclose(track[0], list(START.values()))
    np.testing.assert_allclose(track[-1], planned["positions_m"], atol=1e-6)
    velocities = np.diff(track, axis=0) / 0.05
    assert np.linalg.norm(velocities, axis=2).max() <= 8 + 1e-3
    assert np.abs(velocities[..., 2]).max() <= 3 + 1e-3
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=2).max() / 0.05 <= 4 + 1e-3
    assert min(pdist(positions).min() for positions in track) >= 10 - 1e-3


def test_a_track_without_a_start_takes_off_and_stays_above_ground(command):
    done = command("plan site.yaml --track track.csv --json --set limits.min_altitude_m=-.inf")
    _, track = read_track("track.csv", done.json["ids"])
    assert np.all(track[0, :, 2] == 0) and track[..., 2].min() > -1e-3
    assert "limits.min_altitude_m (-inf) is raised to 0" in done.err


def test_one_drone_has_the_textbook_rate(command):
    save("one.csv", {"solo": [200, 0, 25]})
    scored = command("evaluate site.yaml one.csv --json --set link.bandwidth_mhz=10").json
    snr = 100 * 16 * (100 / 200) ** 2
    assert scored["sinr_db"] == pytest.approx([10 * np.log10(snr)])
    assert scored["rates_mbps"] == pytest.approx([10 * np.log2(1 + snr)])
    assert scored["upper_bound_mbps"] == pytest.approx(10 * np.log2(1 + 16 * snr))


def test_throughput_saturates_and_drops_out(command):
    for snr_db, expected in [(30, 0.4 * np.log2(1 + 10**2.2)), (0, 0.4 * np.log2(5)), (-17, 0)]:
        save("one.csv", {"solo": [200, 0, 25]})
        link = f"--set link.bandwidth_mhz=10 --set link.reference_snr_db={snr_db}"
        scored = command(f"evaluate site.yaml one.csv --json {link}").json
        assert scored["throughput_bps_hz"] == pytest.approx(expected)
        assert scored["throughput_mbps"] == pytest.approx(10 * expected)


def test_the_channel_file_holds_plane_waves_at_its_antennas(command):
    planned = command("plan site.yaml --json --out out --set base_station.rows=3").json
    with np.load("out/channel.npz", allow_pickle=False) as file:
        assert (file["version"], file["ids"].tolist()) == (1, planned["ids"])
        offsets, antennas = file["positions_m"] - [0, 0, 25], file["antennas_m"] - [0, 0, 25]
        ranges = np.linalg.norm(offsets, axis=1)
        phases = 2 * np.pi * file["carrier_hz"] / 299_792_458 * antennas @ offsets.T / ranges
        np.testing.assert_allclose(file["channel"], 1000 / ranges * np.exp(1j * phases))


def test_violations_name_keys_and_drones(command):
    save("bad.csv", {"a": [60, 0, 40], "b": [60, 0, 40], "low": [80, 0, 10]})
    arguments = "evaluate site.yaml bad.csv --set limits.min_sinr_db=3"
    broken = command(f"{arguments} --json").json["violations"]
    assert [text.split()[0] for text in broken] == [
        "limits.min_altitude_m",
        "limits.min_separation_m",
        "limits.min_sinr_db",
    ]
    assert "20 m at low" in broken[0] and "10 m at a and b" in broken[1]
    assert all(text in command(arguments).out for text in broken)


def test_a_starved_drone_gets_a_remedy(command):
    crowded = "plan site.yaml --set base_station.rows=1 --set base_station.columns=2"
    done = command(f"{crowded} --set planner.method=random --set swarm.count=6")
    assert done.status == 0
    assert "under 0 dB" in done.err and "limits.min_sinr_db" in done.err
    assert command("plan site.yaml").err == ""


def test_the_near_field_is_warned_of(command):
    save("one.csv", {"solo": [200, 0, 40]})
    done = command("evaluate site.yaml one.csv --set base_station.columns=64")
    assert done.status == 0 and "near field, which reaches 170" in done.err


def test_position_error_costs_rate(command):
    planned = command("plan site.yaml --json --set planner.position_error_m=5").json
    assert planned["p5_rate_bps_hz"] < planned["mean_rate_bps_hz"] < planned["sum_rate_bps_hz"]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("plan missing.yaml", 2, "cannot read missing.yaml"),
        ("plan .", 2, "cannot read ."),
        ("plan site.yaml --set limits.margn_m=1", 2, "did you mean limits.margin_m"),
        ("plan site.yaml --set limits.min_range_m=600", 2, "limits.max_range_m"),
        (
            "plan site.yaml --set limits.max_separation_m=10 --set swarm.count=6",
            1,
            "limits.max_separation_m",
        ),
        ("plan site.yaml --start mast.csv", 2, "mast.csv, line 3: b is at the array"),
        ("evaluate site.yaml mast.csv", 2, "mast.csv, line 3: b is at the array"),
        ("evaluate mast.csv site.yaml", 2, "mast.csv, line 1"),
        ("plan site.yaml --track site.yaml", 2, "would replace site.yaml"),
    ],
)
def test_a_failure_has_its_status_and_cause(command, line, status, cause):
    save("mast.csv", {"a": [60, 0, 40], "b": [0, 0, 25]})
    done = command(f"{line} --json")
    assert (done.status, done.out) == (status, "")
    assert cause in done.err


@pytest.mark.parametrize("option", ["--out site.yaml", "--track .", "--track site.yaml/track.csv"])
def test_an_unwritable_output_is_refused_before_planning(command, monkeypatch, option):
    monkeypatch.setattr("swarm_formation.api.formations.plan", pytest.fail)
    done = command(f"plan site.yaml {option}")
    assert done.status == 2 and "cannot write" in done.err


def test_evaluate_loads_nothing_that_it_does_not_need(command):
    save("one.csv", {"雲": [200, 0, 40]})
    script = (
        "import sys, swarm_formation; assert 'numpy' not in sys.modules;"
        "from swarm_formation.cli import main; sys.stdout.reconfigure(encoding='ascii');"
        "assert main(['evaluate', 'site.yaml', 'one.csv']) == 0; print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "cvxpy", "rclpy", "scipy.optimize", "distributed"} & {*modules}
