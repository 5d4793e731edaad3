"""The units of length that files can be in."""

from reflector_cli.common.errors import InputError

METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
# As files spell them.
UNIT_WORDS = {**{unit: unit for unit in METRES_IN}, "inch": "in", "inches": "in", "metres": "m", "meters": "m"}


def metres_in(stated: str | None, given: str | None, key: str) -> float:
    """Metres per unit of a file. The unit is `stated` in the file or `given` by `key`; the default is the metre."""
    if stated and given and stated != given:
        raise InputError(f'says that it is in {stated}, but {key} is "{given}"; remove that setting')
    return METRES_IN[stated or given or "m"]
