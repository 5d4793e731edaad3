"""The antenna's noise temperature against elevation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.noise.temperature import Temperatures
from reflector_cli.views.plots.canvas import BLUE, ORANGE

# The air's path grows as 1/sin(elevation), so the steps are closer near the horizon.
_ELEVATIONS_DEG = 5, 6, 7, 8.5, 10, 12, 15, 20, 25, 30, 37, 45, 52, 60, 70, 80, 90
_LOW_DEG = 0, 0.5, 1, 2, 3, 4  # only down to the spec's lowest, since they flatten the rest of the curve


def draw_noise(axes: Axes, field: BeamField, listed: Sequence[float]) -> None:
    """The ground's part, with the sky's on top of it. The `listed` elevations are marked."""
    elevations = np.union1d([*_ELEVATIONS_DEG, *(low for low in _LOW_DEG if low > min(listed))], listed)
    ground_k, whole_k = np.transpose(
        [(one.ground_k, one.antenna_k) for one in map(Temperatures(field).seen, elevations)]
    )
    axes.plot(elevations, whole_k, color="black", linewidth=1.3, label="antenna")
    axes.fill_between(elevations, ground_k, whole_k, color=BLUE, alpha=0.3, linewidth=0, label="from the sky")
    axes.fill_between(elevations, 0, ground_k, color=ORANGE, alpha=0.8, linewidth=0, label="from the ground")
    axes.plot(listed, np.interp(listed, elevations, whole_k), "o", color="black", markersize=3.5, clip_on=False)
    axes.set(
        xlim=(0, 90),
        ylim=(0, 1.1 * whole_k.max()),
        xlabel="elevation of the beam's axis (°)",
        ylabel="noise temperature (K)",
    )
    axes.xaxis.set_major_locator(MultipleLocator(10))
    axes.grid()
