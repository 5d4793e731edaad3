"""A feed from a CSV of gain against θ: one pattern, or the E and H planes."""

import numpy as np

from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.tables import FeedTable
from reflector_cli.formats.csv_table import DECIBELS, DEGREES, read_columns
from reflector_cli.formats.feed_cuts import Cut, chosen_set, feed_table

_THETA = f"(theta|θ|angle){DEGREES}"
_LAYOUTS = [
    {
        "theta_deg": _THETA,
        **{f"{p}_plane_db": f"(gain)?({p}(plane)?(gain)?{DECIBELS}|{DECIBELS}{p}(plane)?)" for p in "eh"},
    },
    {"theta_deg": _THETA, "gain_db": f"(gain|directivity){DECIBELS}"},
]


def read_csv_feed(text: str, set_number: int | None) -> FeedTable:
    theta, *planes = chosen_set([read_columns(text, _LAYOUTS)], set_number).values()
    order = np.argsort(theta, kind="stable")
    theta, gains = theta[order], np.array(planes)[:, order]
    clashes = (np.diff(theta) < 1e-6) & np.diff(gains).any(axis=0)
    if clashes.any():
        raise InputError(f"gives different gains at theta_deg = {theta[clashes.argmax()]:g}; keep one row an angle")
    amplitudes = 10 ** ((gains - gains.max()) / 20)
    cuts = [Cut(90 * index, theta, np.outer(plane, [1, 0j])) for index, plane in enumerate(amplitudes)]
    return feed_table(cuts, has_phase=False)
