"""`swarm-formation sim`, run as a user runs it."""

import csv
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import swarm_formation

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

CONFIG = Path(__file__).parents[2] / "config"


def command(scenario, out, *extra):
    launcher = [sys.executable, "-m", "swarm_formation.cli", "sim"]
    return [*launcher, CONFIG / scenario, "--out", out, "--json", *extra]


def sim(*arguments):
    return subprocess.run(command(*arguments), capture_output=True, text=True, timeout=900)


def read_track(folder, count):
    with (folder / "track.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return np.array([[float(row[axis]) for axis in "xyz"] for row in rows]).reshape(-1, count, 3)


def test_the_demo_settles_near_the_bound(tmp_path):
    result = sim("mast.yaml", tmp_path)
    assert result.returncode == 0, result.stderr
    summary, track = json.loads(result.stdout), read_track(tmp_path, 32)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert track[0, :, 2].max() == 0.0
    assert min(pdist(positions).min() for positions in track) >= 10.0

    scenario = swarm_formation.load_scenario(CONFIG / "mast.yaml")
    flown = swarm_formation.evaluate(scenario, track[-1])
    assert not flown.violations
    assert flown.sum_rate_bps_hz >= 0.97 * summary["upper_bound_bps_hz"]
    measured = swarm_formation.evaluate(scenario, summary["positions_m"])
    assert summary["sinr_db"] == pytest.approx(measured.sinr_db)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 6
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_close_pads_spread_out_and_names_stay_text(tmp_path):
    names = ["</script><b>x", "$\\frac$", *(f"d{k}" for k in range(47))]
    pads = np.array([[71 + 3 * (k // 7), 3 * (k % 7) - 9, 0] for k in range(49)])
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in zip(names, pads, strict=True)]
    (tmp_path / "pads.csv").write_text("\n".join(["id,x,y,z", *rows]))
    result = sim("mast.yaml", tmp_path, "--start", tmp_path / "pads.csv")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["ids"] == names

    gaps = np.array([pdist(positions) for positions in read_track(tmp_path, 49)])
    assert (gaps - np.minimum(gaps[0], 10.0)).min() > -0.05
    assert "<b>x" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    if browser := shutil.which("chromium"):
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
        profile, page = f"--user-data-dir={tmp_path / 'browser'}", tmp_path / "report.html"
        shown = subprocess.check_output(
            [browser, *flags.split(), profile, page.as_uri()], text=True
        )
        assert re.search(r"<output>\d+\.\d s</output>", shown), "the replay did not draw"


def test_scripted_events_are_flown_and_marked(tmp_path):
    result = sim("events.yaml", tmp_path)
    assert result.returncode == 0, result.stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        "array_turns",
        "uav11 joined",
        "the array changed",
        "uav3 fell silent",
        "uav5 strayed",
    ):
        assert text in page
    track = read_track(tmp_path, 12)
    assert min(pdist(positions).min() for positions in track) >= 10.0
    assert pdist(track[-1]).min() >= 14.0
    below_the_crane = track[track[:, :, 2] < 60]
    assert np.hypot(below_the_crane[:, 0] - 42, below_the_crane[:, 1] + 34).min() >= 6.0


def test_impossible_limits_fail_with_their_keys(tmp_path):
    limits = ["--set", "limits.min_altitude_m=110", "--set", "limits.max_range_m=60"]
    result = sim("mast.yaml", tmp_path, *limits)
    assert (result.returncode, result.stdout) == (1, "")
    assert "limits.min_altitude_m" in result.stderr
    assert "Traceback" not in result.stderr


def test_ctrl_c_stops_cleanly_and_keeps_the_last_report(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with subprocess.Popen(
        command("events.yaml", tmp_path), stderr=subprocess.PIPE, text=True
    ) as run:
        assert any("flying" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("report.html", "earlier")
    ]


SMALL = ["--set", "swarm.count=3"]


def test_a_duration_ends_the_run_in_mid_flight_and_the_bag_holds_it(tmp_path):
    reader = pytest.importorskip("rosbags.rosbag2", reason="the extra `bag` is not installed")
    late = ["--set", "events.home.at_s=30", "--set", "events.home.call=land"]
    driving = ["--set", "base_station.velocity_mps=0,1,0"]
    result = sim("mast.yaml", tmp_path, *SMALL, *late, *driving, "--duration", "6", "--bag")
    assert result.returncode == 0, result.stderr
    assert "events.home will not happen" in result.stderr
    summary, track = json.loads(result.stdout), read_track(tmp_path, 3)
    assert (summary["settled"], summary["duration_s"]) == (False, 6.0)
    assert track[-1] == pytest.approx(np.array(summary["positions_m"]))
    assert track[-1, :, 2].min() > 1.0
    with reader.Reader(tmp_path / "bag") as bag:
        assert bag.topics["/swarm/truth"].msgcount == len(track)
        assert bag.topics["/swarm/waypoints"].msgcount
        assert bag.topics["/swarm/receipts"].msgcount


def test_drones_fly_into_their_work_areas(tmp_path):
    centres = np.array([[70.0, -15.0, 40.0], [70.0, 0.0, 40.0], [70.0, 15.0, 40.0]])
    rows = [f"{name},{x},{y},{z},6" for name, (x, y, z) in zip("abc", centres, strict=True)]
    (tmp_path / "work.csv").write_text("\n".join(["id,x,y,z,radius", *rows]))
    result = sim("mast.yaml", tmp_path, "--work", tmp_path / "work.csv")
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    assert (summary["ids"], summary["settled"]) == (["a", "b", "c"], True)
    assert np.linalg.norm(summary["positions_m"] - centres, axis=1).max() <= 6.0
    assert summary["gain_over_centers"] > 1.0


def test_an_event_that_is_refused_fails_the_run(tmp_path):
    script = ["events.a.call=hold", "events.a.at_s=2", "events.b.call=replan", "events.b.at_s=3"]
    result = sim("mast.yaml", tmp_path, *SMALL, *(f"--set={each}" for each in script))
    assert (result.returncode, result.stdout) == (1, "")
    assert "events.b: " in result.stderr


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--duration", "nan"], "not a number of seconds"),
        (["--duration", "0"], "not a number of seconds"),
        (["--set", "base_station.turn_rate_dps=1"], "give --duration"),
    ],
)
def test_a_run_that_would_not_end_is_refused(tmp_path, options, complaint):
    result = sim("mast.yaml", tmp_path, *options)
    assert result.returncode == 2
    assert complaint in result.stderr
