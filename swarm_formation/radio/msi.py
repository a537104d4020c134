"""Antenna patterns in the MSI Planet format, which most makers of antennas publish.

A file gives the peak GAIN, then a HORIZONTAL and a VERTICAL cut, each as rows of an angle in
degrees and the attenuation there in dB. Horizontal angles run clockwise from boresight, as seen
from above. Vertical angles run downward from it, so 90 is straight down and 270 straight up.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from swarm_formation.arrays import FloatArray

MAX_ROWS = 3601  # a tenth of a degree

_DIPOLE_DBI = 2.15
_MAX_DB = 200.0
_ROUNDING_DB = 0.5  # makers' files dip this far under no attenuation
_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d*)?|[.,]\d+)(?:E[+-]?\d{1,3})?"
_ROW = re.compile(rf"({_NUMBER})[\s;]+({_NUMBER})")
_GAIN = re.compile(rf"GAIN[\s;]+({_NUMBER})[\s;]*(DBI|DBD)?")


class PatternError(ValueError):
    """A pattern that cannot be read. The message gives the line and the cause."""


@dataclass(frozen=True, eq=False)
class Cut:
    """Attenuation around a circle, linear in dB between the listed angles, which span 0 to 360."""

    degrees: FloatArray
    decibels: FloatArray

    def attenuation_db(self, angles: FloatArray) -> FloatArray:
        """At angles in radians that run against the file's, as azimuth and elevation do."""
        return np.interp(np.degrees(-angles) % 360.0, self.degrees, self.decibels)

    def slope_db(self, angles: FloatArray) -> FloatArray:
        """The derivative of `attenuation_db`."""
        slopes = -np.degrees(np.diff(self.decibels) / np.diff(self.degrees))
        return slopes[np.searchsorted(self.degrees[1:-1], np.degrees(-angles) % 360.0, "right")]


@dataclass(frozen=True, eq=False)
class MsiPattern:
    """A peak gain and two cuts. Off the cuts, the two attenuations add up."""

    gain_dbi: float
    horizontal: Cut
    vertical: Cut

    @property
    def deepest_db(self) -> float:
        """The sum is never taken deeper than the deepest attenuation that was measured."""
        return float(max(self.horizontal.decibels.max(), self.vertical.decibels.max()))

    def attenuation_db(self, elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
        return self.vertical.attenuation_db(elevations) + self.horizontal.attenuation_db(azimuths)

    def slopes_db(
        self, elevations: FloatArray, azimuths: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return self.vertical.slope_db(elevations), self.horizontal.slope_db(azimuths)

    def text(self) -> str:
        """The pattern as a file again, with nothing but its numbers."""
        lines = [f"GAIN {self.gain_dbi:.10g} dBi"]
        for name, cut in zip(_CUTS, (self.horizontal, self.vertical), strict=True):
            rows = zip(cut.degrees[:-1], cut.decibels[:-1], strict=True)
            lines += [f"{name} {len(cut.degrees) - 1}", *(f"{a:.10g} {db:.10g}" for a, db in rows)]
        return "\n".join(lines)


@lru_cache(maxsize=8)
def parse_msi(text: str) -> MsiPattern:
    """The pattern in a file's text. A GAIN without a unit is in dBd, as the format has it."""
    gain_dbi = None
    counts: dict[str, int] = {}
    rows: dict[str, list[tuple[float, float]]] = {}
    for number, line in enumerate(text.upper().split("\n"), 1):
        line = line.strip().strip(";").replace("−", "-")
        word, *rest = re.split(r"[\s;]+", line)
        if word == "GAIN":
            if gain_dbi is not None:
                raise PatternError(f"line {number} is a second GAIN; keep one pattern in a file")
            gain_dbi = _gain_dbi(line, number)
        elif word in _CUTS:
            if word in rows or not re.fullmatch(r"\d{1,9}", " ".join(rest)):
                raise PatternError(f"line {number} must be the only {word}, with its count of rows")
            counts[word], rows[word] = int(rest[0]), []
        elif rows and line and not line.startswith(("#", "COMMENT")):
            rows[next(reversed(rows))].append(_row(line, number))
    if gain_dbi is None or len(rows) < len(_CUTS):
        missing = "GAIN" if gain_dbi is None else next(cut for cut in _CUTS if cut not in rows)
        raise PatternError(f"it has no {missing} line, so it is no MSI Planet pattern")
    return MsiPattern(gain_dbi, *(_cut(name, counts[name], rows[name]) for name in _CUTS))


def _gain_dbi(line: str, number: int) -> float:
    gain = _GAIN.fullmatch(line)
    if not gain or abs(_value(gain[1])) > _MAX_DB / 2.0:
        raise PatternError(f"line {number} is {line!r:.60}, but must be like GAIN 17 dBi")
    return _value(gain[1]) + (0.0 if gain[2] == "DBI" else _DIPOLE_DBI)


def _row(line: str, number: int) -> tuple[float, float]:
    row = _ROW.fullmatch(line)
    if not row or abs(_value(row[1])) > 360.0:
        raise PatternError(
            f"line {number} is {line!r:.60}, but must be an angle up to 360 and an attenuation"
        )
    if not -_ROUNDING_DB <= (attenuation := _value(row[2])) <= _MAX_DB:
        raise PatternError(
            f"line {number} has {attenuation:g} dB, but must have the attenuation below the "
            f"peak, from 0 to {_MAX_DB:g}"
        )
    return _value(row[1]), max(attenuation, 0.0)


def _cut(name: str, count: int, rows: list[tuple[float, float]]) -> Cut:
    if not 0 < count <= MAX_ROWS:
        raise PatternError(f"{name} announces {count} rows, but must have 1 to {MAX_ROWS}")
    if len(rows) != count:
        raise PatternError(f"{name} announces {count} rows, but has {len(rows)}")
    listed, decibels = np.array(rows).T
    if len(set(listed)) < count:
        raise PatternError(f"{name} lists an angle twice")
    degrees = np.unique([0.0, *(listed % 360.0), 360.0])
    return Cut(degrees, np.interp(degrees, listed, decibels, period=360.0))


def _value(text: str) -> float:
    return float(text.replace(",", "."))
