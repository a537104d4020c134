"""Runs a stand-in in real time, in place of a PX4 checkout's binary: `sitl.py PORT -d -i N`."""

import os
import sys
import time
from contextlib import closing, suppress

from px4.autopilot import Autopilot
from px4.mavlink_radio import MavlinkRadio


def run(radio, stopped):
    start = time.monotonic()
    while not stopped():
        radio.autopilot.step(time.monotonic() - start)
        radio.listen()
        radio.report()
        time.sleep(0.03)


if __name__ == "__main__":
    pad = [*map(float, os.environ["PX4_GZ_MODEL_POSE"].split(",")), 0.0]
    autopilot = Autopilot(int(sys.argv[-1]) + 1, pad)
    autopilot.com_of_loss_t = float(os.environ["PX4_PARAM_COM_OF_LOSS_T"])
    with closing(MavlinkRadio(autopilot, int(sys.argv[1]))) as radio, suppress(KeyboardInterrupt):
        run(radio, lambda: False)
