"""The demands on gain and on G/T. Their judges turn each into a lower limit on the directivity."""

from reflector_cli.common.spelling import and_list
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.demand import MinDirectivity
from reflector_cli.requirements.goals.regions import Disc


class MinGain(MinDirectivity):
    words, brief = "gain of at least {} dBi", ("gain", "≥", "dBi")
    more_words = ", after losses of {margin.loss_db:.2f} dB"
    label, unit, judge, includes_losses = "gain (dBi)", "dBi", "gain", True


class PeakGain(MinGain):
    judge, takes_region, place_words = "peak gain", False, "with its peak at"

    def own_region(self, frequency_ghz: float) -> Region:
        """A stand-in for the peak, which is known only with the field."""
        return Disc(0.0)


class GainOverTemperature(MinGain):
    words, brief = "G/T of at least {} dB/K", ("G/T", "≥", "dB/K")
    more_words = (
        " at an elevation of {margin.elevation_deg:g}°, with a system temperature of "
        "{margin.system_k:.1f} K and losses of {margin.loss_db:.2f} dB"
    )
    label, unit, judge, needs_noise = "G/T (dB/K)", "dB/K", "g/t", True
    causes = (*MinGain.causes, "ground_noise")

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        """The optimiser's reference is how far the system temperature has fallen, in dB, since the limit was set."""
        return levels_dbi[..., 0] - limit_db + reference_dbi

    @property
    def elevations_deg(self) -> list[float]:
        return sorted({*(self._setting.spec.elevations_deg or self._setting.elevations_deg)})

    @property
    def scope(self) -> str:
        angles = [f"{elevation:g}°" for elevation in self.elevations_deg]
        return f", at {'elevations' if angles[1:] else 'an elevation'} of {and_list(angles)}"
