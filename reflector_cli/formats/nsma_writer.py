"""An antenna's envelope as an NSMA WG16.99.050 file."""

import re

from reflector_cli.formats.nsma import DESIGNATORS
from reflector_cli.verdict.envelope import OwnEnvelope

_OTHER = {"H": "V", "V": "H", "RCP": "LCP", "LCP": "RCP"}
_MAX_NAME = 32
_LAST_DEG = 179.99  # some readers refuse a cut that has both −180° and 180°


def nsma_file(envelope: OwnEnvelope, model: str) -> bytes:
    (low_ghz, high_ghz), (low_dbi, middle_dbi, high_dbi) = envelope.band_ghz, envelope.gains_dbi
    header = {
        "REVNUM": "NSMA WG16.99.050",
        "REVDAT": "19990520",
        "ANTMAN": "reflector",
        "MODNUM": re.sub(r"[^\w .+-]", "_", model, flags=re.ASCII)[:_MAX_NAME],
        "DESCR1": "Computed envelope with its uncertainty; not measured",
        "LOWFRQ": _mhz(low_ghz),
        "HGHFRQ": _mhz(high_ghz),
        "GUNITS": "DBI/DBR",
        "LWGAIN": f"{low_dbi:.2f}",
        "MDGAIN": f"{middle_dbi:.2f}",
        "HGGAIN": f"{high_dbi:.2f}",
        **{key: f"{width:.2f}" for key, width in zip(("AZWIDT", "ELWIDT"), envelope.widths_deg, strict=False)},
        "ELTILT": "0",
        "PATTYP": "envelope",
        "NOFREQ": "1",
        "PATFRE": _mhz((low_ghz + high_ghz) / 2),
        "NUMCUT": len(envelope.cuts),
    }
    lines = [f"{key}:,{value}" for key, value in header.items()]
    for cut in envelope.cuts:
        own, angles = DESIGNATORS[cut.port], cut.points[:, 0].clip(max=_LAST_DEG)
        lines.append(f"PATCUT:,{'EL' if cut.is_elevation else 'AZ'}")
        lines.append(f"POLARI:,{own}/{_OTHER[own] if cut.is_cross else own}")
        lines += [f"NUPOIN:,{len(angles)}", f"FSTLST:,{angles[0]:.2f},{angles[-1]:.2f}"]
        lines += [f"{angle:z.2f},{dbi - middle_dbi:z.2f}," for angle, dbi in zip(angles, cut.points[:, 1], strict=True)]
    return "".join(f"{line}\r\n" for line in (*lines, "ENDFIL:,EOF")).encode()


def _mhz(ghz: float) -> str:
    return f"{1000 * ghz:.12g}"
