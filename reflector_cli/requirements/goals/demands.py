"""The demands that a goal can make, by their keys in a spec."""

from reflector_cli.requirements.goals.axial_ratio import AxialRatio
from reflector_cli.requirements.goals.beam_shape import BeamwidthX, BeamwidthY, Ripple, Sidelobe
from reflector_cli.requirements.goals.demand import (
    CarrierToInterference,
    Demand,
    Isolation,
    MaxDirectivity,
    MinDirectivity,
    Xpd,
)
from reflector_cli.requirements.goals.gain import GainOverTemperature, MinGain
from reflector_cli.requirements.goals.mask import Mask
from reflector_cli.requirements.goals.return_loss import ReturnLoss

DEMANDS: dict[str, type[Demand]] = {
    "min_dbi": MinDirectivity,
    "max_dbi": MaxDirectivity,
    "isolation_db": Isolation,
    "xpd_db": Xpd,
    "axial_ratio_db": AxialRatio,
    "ci_db": CarrierToInterference,
    "mask": Mask,
    "ripple_db": Ripple,
    "sidelobe_db": Sidelobe,
    "max_beamwidth_x_deg": BeamwidthX,
    "max_beamwidth_y_deg": BeamwidthY,
    "min_gain_dbi": MinGain,
    "g_over_t_db": GainOverTemperature,
    "return_loss_db": ReturnLoss,
}
