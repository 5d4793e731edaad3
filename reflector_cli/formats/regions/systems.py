"""Coordinate systems: those in degrees from Greenwich are accepted, and the rest are refused by name."""

import json
import re
from typing import Any

from reflector_cli.common.errors import InputError

# EPSG's codes for WGS 84, and for national datums in degrees that lie within metres of it.
_IN_DEGREES = "4326 4979 4258 4937 4269 4152 4759 6318 4617 4674 4283 7843 7844 4490 4612 6668 4167 4148 4171 4686 4737"
_PROJECTED = {"3857|900913|102100": "Web Mercator", r"32[67][0-5]\d|258[23]\d": "UTM", "27700": "British National Grid"}
_REMEDY = "it must be longitude and latitude in degrees, so export the file in WGS 84 (EPSG:4326)"


def require_degrees_crs(crs: Any) -> None:
    """Check a GeoJSON `crs` member."""
    text = json.dumps(crs, ensure_ascii=False)
    if re.search(r"PROJC(R?S)\s*\[", text, re.IGNORECASE):
        require_degrees_wkt(text.replace('\\"', '"'))
    if re.search(rf"CRS:?8[34]|(?<!\d)({_IN_DEGREES.replace(' ', '|')})(?!\d)", text, re.IGNORECASE):
        return
    name = re.search(r'"(?:name|code|href)": "?([^"}]+)', text, re.IGNORECASE)
    known = "".join(f" ({title})" for codes, title in _PROJECTED.items() if re.search(rf"\b({codes})\b", text))
    raise InputError(f"has the coordinate system {(name[1] if name else text)[:90]}{known}; {_REMEDY}")


def require_degrees_wkt(text: str) -> None:
    """Check a .prj file. Any datum is accepted: each is within 1 km of WGS 84, or 0.002° from orbit."""
    text = text[:20_000]
    if projected := re.search(r'PROJ(?:CS|CRS|ECTEDCRS)\s*\[\s*"([^"]*)', text, re.IGNORECASE):
        raise InputError(f"has the projected coordinate system {projected[1][:90]}; {_REMEDY}")
    system = re.search(r'GEO(?:GCS|GCRS|DCRS|GRAPHICCRS)\s*\[\s*"([^"]*)', text, re.IGNORECASE)
    if not system:
        if re.match(r"\s*projection\s+geographic\b", text, re.IGNORECASE):
            return
        raise InputError(f"has the coordinate system {' '.join(text.split())[:90]!r}; {_REMEDY}")
    meridian = re.search(r'PRIMEM\s*\[\s*"([^"]*)"\s*,\s*([-+.\d]+)', text, re.IGNORECASE)
    if meridian and meridian[2].strip("-+.0"):
        raise InputError(f"has the coordinate system {system[1][:90]} (prime meridian {meridian[1][:30]}); {_REMEDY}")
    if not re.search(r'UNIT\s*\[\s*"[^"]*"\s*,\s*(0?\.01745|1\.745\d*e-0*2)', text, re.IGNORECASE):
        raise InputError(f"has the coordinate system {system[1][:90]}, whose unit is not the degree; {_REMEDY}")
