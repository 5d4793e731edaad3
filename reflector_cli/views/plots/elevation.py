"""The horizontal axis as elevation, for a radar's beam."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.target import Target
from reflector_cli.views.plots.canvas import RoundTicks


def show_elevation(axes: Axes, target: Target, to_x_deg: Callable[[Array], Array]) -> None:
    """If the target has a horizon. `to_x_deg` takes the axis' own values to view angles, and must be linear."""
    ends = np.array(axes.get_xlim())
    if (elevations := target.elevation_deg(to_x_deg(ends))) is None:
        return
    ticks, order = RoundTicks(7).tick_values(elevations.min(), elevations.max()), np.argsort(elevations)
    labels = [f"{tick:zg}".replace("-", "−") for tick in ticks]
    axes.set_xticks(np.interp(ticks, elevations[order], ends[order]), labels)
    axes.set(xlabel="elevation (°)", xlim=ends[order])
