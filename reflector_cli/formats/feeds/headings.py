"""What the heading of a column in a feed's table says, as people, HFSS and POSTFEKO write it."""

import re
from dataclasses import dataclass, field

from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_table import plain_heading
from reflector_cli.formats.feeds.rows import GHZ_PER

DEGREES_PER = {"deg": 1.0, "rad": 57.29577951308232}
_NUMBER = r"([-+]?(?:\d{1,20}(?:[.,]\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?)"
# "Phi='0deg'" or "phi_90" fixes an angle; the φ of "GainPhi_1" or "E phi 12 GHz" is a component.
_TRACE_ANGLE = re.compile(
    rf"(?<![a-z])(theta|phi)(?: *= *'? *|[ _]?(?=[\d.]+ *(?:deg|°)|(?:0|45|90|135)(?![\d.,]| *[kmgt]?hz)))"
    rf"{_NUMBER} *(deg(?:rees?)?|rad|°)?'?"
)
_TRACE_FREQUENCY = re.compile(rf"(?:f(?:req(?:uency)?)? *= *)?'?{_NUMBER} *([kmgt]?hz)'?")
_VARIABLE = re.compile(r"[\w$]{1,40} *= *'[^']*'")
_VARIABLES = {
    "theta": "theta(angle)?",
    "phi": "phi(angle|cut)?|cut(angle)?",
    "angle": "(offaxis|scan)?angle",
    "azimuth": "az(im|imuth)?(angle)?",
    "elevation": "el(ev|evation)?(angle)?",
}
_PARTS = {
    "theta": "e?theta",
    "phi": "e?phi",
    "x": "l3x|ludwig3x",
    "y": "l3y|ludwig3y",
    "rhcp": "rhcp?",
    "lhcp": "lhcp?",
    "co": "co(pol(ar)?)?",
    "cross": "(cross|cx|xp)(pol(ar)?)?|xpol(ar)?",
    "e": "e(plane)?",
    "h": "h(plane)?",
    "total": "(e?total|e?tot)?",
}
_POWER = "(?:peak)?(?:reali[sz]ed)?gain|directivity|dir|power"
_FILLER = f"{_POWER}|amplitude|ampl?|magnitude|mag|abs|level|pattern|norm(ali[sz]ed?)?|relative|rel(?!3|hcp)|field"
_FIELD = f"^(db(10|20)?|re(al)?|im(ag)?|{_FILLER})*r?e(theta|phi|total|l3|[lr]hcp)|field"


@dataclass(frozen=True)
class Heading:
    """A variable (`part` is None), or the `role` of a quantity: db, power, amplitude, phase, re or im.

    `scale` converts the values to degrees, GHz, dB or volts; it is None for an angle or frequency that names no unit.
    `fixed` contains the variables that a trace's heading fixes.
    """

    role: str
    part: str | None = None
    scale: float | None = 1.0
    fixed: dict[str, float] = field(default_factory=dict)
    label: str = ""


def parse_heading(text: str) -> Heading | None:
    text = _spelt_out(text)
    fixed = {}
    for name, value, unit in _TRACE_ANGLE.findall(text):
        fixed[name] = float(value.replace(",", ".")) * DEGREES_PER.get(unit, 1)
    text = _TRACE_ANGLE.sub(" ", text)
    for value, unit in _TRACE_FREQUENCY.findall(text):
        fixed["frequency"] = float(value.replace(",", ".")) * GHZ_PER[unit]
    text = _TRACE_FREQUENCY.sub(" ", text)
    label = " ".join(_VARIABLE.findall(text))
    # HFSS adds a number to a repeated name.
    text = re.sub(r"_\d+(?= *\[)", "", _VARIABLE.sub(" ", text))
    plain = plain_heading(text)
    unit = re.search(r"(deg(rees?)?|rad(ians?)?)?$", plain)[0]  # type: ignore[index]
    scale = DEGREES_PER.get(unit[:3], 1.0 if "°" in text else None)
    if not fixed:
        for name, form in _VARIABLES.items():
            if re.fullmatch(form, plain.removesuffix(unit)):
                return Heading(name, scale=scale)
        if found := re.fullmatch("(?=.)(?:f(?:req(?:uency)?)?)?([kmgt]?hz)?", plain):
            return Heading("frequency", scale=GHZ_PER.get(found[1]))
    role, rest, scale = _role(text, plain, scale)
    # rE is HFSS's far field.
    rest = re.sub("^re(?=theta|phi|total|l3|[lr]hcp)", "", re.sub(_FILLER, "", rest))
    part = next((name for name, form in _PARTS.items() if re.fullmatch(form, rest)), None)
    return Heading(role, part, scale, fixed, label) if role and part else None


def quantity_of(heading: str) -> str | None:
    """The quantity that the heading of a level column names, if any."""
    text = plain_heading(_VARIABLE.sub("", _spelt_out(heading)))
    forms = {"realised gain": "reali[sz]ed", "gain": "gain", "directivity": "dir", "field": _FIELD}
    return next((name for name, form in forms.items() if re.search(form, text)), None)


def is_normalized(heading: str) -> bool:
    """Whether the heading uses HFSS's normalize( ), which scales each quantity to its own peak."""
    return bool(re.search(r"normalize[\W_]", _spelt_out(heading)))


def _spelt_out(heading: str) -> str:
    return folded(heading[:300]).replace("θ", "theta").replace("φ", "phi")


def _decibel_scale(plain: str) -> float:
    """HFSS's dB10( ) and dB20( ) are 10·log and 20·log of any argument. This factor converts them to dB of power."""
    if not (found := re.search("db(10|20)(.+)", plain)):
        return 1.0
    if re.search(_POWER, found[2]):
        return 10 / int(found[1])
    return 20 / int(found[1]) if re.search(f"{_FIELD}|ampl", found[2]) else 1.0


def _role(text: str, plain: str, angle_scale: float | None) -> tuple[str, str, float | None]:
    """The role, or "" for none; the rest of the plain heading; and the scale."""
    if found := re.search("^c?ang(deg|rad)|^arg|phase", plain):
        rest = re.sub("(deg(rees?)?|rad(ians?)?)$", "", plain.replace(found[0], "", 1))
        return "phase", rest, angle_scale or DEGREES_PER.get(found[1])
    if "db" in plain:
        return "db", re.sub("db(10|20|ic?|m|v)?", "", plain), _decibel_scale(plain)
    volts = re.search(r"[\[(] *([mukn]?)v(/m)? *[\])]", text)
    scale = {"m": 1e-3, "u": 1e-6, "n": 1e-9, "k": 1e3}.get(volts[1], 1.0) if volts else 1.0
    plain = plain_heading(text.replace(volts[0], "")) if volts else plain
    if found := re.match(r" *(re|im)(?:al|ag)?[ _(]", text):
        return found[1], re.sub("^(real(?!i)|imag|re|im)", "", plain), scale
    if volts or re.match("(normalize)?(mag|abs)?re(theta|phi|total|l3|[lr]hcp)", plain):
        return "amplitude", plain, scale
    # A bare "gain" might be in dB or not. HFSS's names, such as GainTotal, are ratios.
    is_hfss = re.fullmatch(
        f"(normalize)?(mag|abs)?({_POWER})(total|theta|phi|l3[xy]|[lr]hcp)", plain
    ) and not re.search(r"(gain|dir|directivity|power)[ _(]", text)
    if is_hfss or (re.search(_POWER, plain) and re.search("lin(ear)?$|ratio$", plain)):
        return "power", re.sub("lin(ear)?$|ratio$", "", plain), 1.0
    return "", plain, None
