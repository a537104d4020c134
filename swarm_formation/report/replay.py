"""The data that `replay.js` draws: the flight, frame by frame, and the site around it."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from swarm_formation.formation.limits import Limits
from swarm_formation.report.formation import OUTLINE_COLOURS, outlines_around, sinr_scale
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.report.render import GREY, SINR_COLOURS

# These keep the page small, and its replay smooth.
_MOST_FRAMES = 300
_MOST_POSITIONS = 30_000  # over all drones and frames


def replay_data(recording: Recording, final: Measurement, limits: Limits) -> dict[str, Any]:
    ids, samples = recording.scenario.ids, len(recording.times)
    count = min(samples, _MOST_FRAMES, _MOST_POSITIONS // len(ids))
    frames = np.linspace(0, samples - 1, count).astype(int)
    track, arrays = (
        np.array([recording.track[k] for k in frames]),
        [recording.arrays[k] for k in frames],
    )
    scale, shades = sinr_scale(final.links.sinr_db), colormaps[SINR_COLOURS]
    colours = map(to_hex, shades(Normalize(*scale)(final.links.sinr_db)))
    colour_of = dict(zip(final.ids, colours, strict=True))

    points = np.vstack([track.reshape(-1, 3), *(array.position for array in arrays)])
    outlines = outlines_around(points, recording.array, limits)
    boresight = recording.array.to_local(outlines.pop("boresight")[0])
    del outlines["mast"]  # these two move, so they are drawn from `arrays`
    return {
        "ids": ids,
        "colours": [colour_of.get(name, GREY) for name in ids],
        "scale": {"limits": scale, "colours": [to_hex(c) for c in shades(np.linspace(0, 1, 9))]},
        "heading": float(np.arctan2(*recording.array.rotation[1::-1, 0])),
        "times": [round(recording.times[k], 2) for k in frames],
        "frames": track.round(1).tolist(),
        "arrays": [array.to_world(boresight).round(1).tolist() for array in arrays],
        "areas": [[area.centre, area.radius] for area in limits.work_areas if area],
        "outlines": [
            {"colour": OUTLINE_COLOURS[name], "segments": segments.round(1).tolist()}
            for name, segments in outlines.items()
        ],
    }
