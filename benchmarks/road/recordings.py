"""The recorded drives that the benchmarks follow. The files are not shipped."""

from __future__ import annotations

from typing import NamedTuple


class Recording(NamedTuple):
    """A trace's file, with the column and the unit where the file leaves them open."""

    file: str
    column: str | None = None
    unit: str | None = None


RECORDINGS = {
    "openacc_dynamic": Recording("openacc_dynamic_part16.csv", "Speed1", "m/s"),
    "openacc_handling": Recording("openacc_handling_part10.csv", "Speed4", "m/s"),
    "i24": Recording("i24_radar_cruise.csv", "Velocity", "km/h"),
    "cats": Recording("cats_hard_brake.csv", unit="m/s"),
    "udds": Recording("uddscol.txt"),
    "us06": Recording("us06col.txt"),
    "wltc": Recording("wltc_3b.csv"),
}
