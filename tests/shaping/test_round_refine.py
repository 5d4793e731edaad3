"""`refine` sees the true field of an antenna of revolution."""

import numpy as np
import pytest

from reflector_cli import check, refine
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.shaping.refinement.field import View
from reflector_cli.shaping.refinement.round_field import RoundField
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.refinement.symmetry import Symmetry
from reflector_cli.study.study import Study
from tests.blocked import random_blocked
from tests.symmetric import dual, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("seed", "keep"), [(0, None), (1, None), (3, "subreflector")])
def test_a_moved_surface_has_the_solvers_field_and_its_gradient(seed, keep):
    start, random = made(random_blocked(seed)), np.random.default_rng(0)
    surfaces = Surfaces(start, keep, Symmetry(True, True, True))
    nominal, free = surfaces.settled(surfaces.projected(12)), surfaces.free(12)

    def optics(coefficients):
        return Study(start, antenna=surfaces.antenna(coefficients)).field(start.beam, 10).optics

    def moved(origin, steps, share):
        return [one + share * step for one, step in zip(origin, steps, strict=True)]

    stations = np.linspace(0, 20, 40) * np.exp(1j * np.arange(40))
    model = RoundField([View(optics(nominal), stations)], surfaces.series, nominal, free)
    first, second = ([2e-4 * random.normal(size=len(one)) * one for one in free] for _ in range(2))
    found = model(there := moved(nominal, first, 1))
    true = np.abs(optics(there).field(direction_of_view(stations)))
    seen = 10 ** (found.levels[0].dbi / 20)
    # The cone of the radiated power's integral follows the solver's rays, but stays fixed in the model.
    assert (ratio := true.max() / seen.max()) == pytest.approx(1, abs=3e-3)
    assert ratio * seen == pytest.approx(true, abs=3e-4 * true.max())
    assert np.abs(true - np.abs(optics(nominal).field(direction_of_view(stations)))).max() > 5e-3 * true.max()

    weights = true**2 / (true**2).sum()
    ahead, behind = ((weights * model(moved(there, second, one)).levels[0].dbi).sum() for one in (0.02, -0.02))
    parts = np.concatenate(found.pull_back([weights])) * np.concatenate(second)
    assert parts.sum() == pytest.approx((ahead - behind) / 0.04, abs=0.005 * np.linalg.norm(parts))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"feed__model": "cosine", "feed__edge_taper_db": [14, 12]}], ids=["round", "lopsided feed"]
)
def test_check_finds_what_the_optimiser_saw(changes, monkeypatch):
    if changes:
        # Full wave cannot model this feed, and physical optics alone would leave the goal undecided.
        monkeypatch.setattr("reflector_cli.verdict.margin_at.method_doubts", lambda *_: [])
    spec = dual("cassegrain", 1.5, 0.55, 0.24, 14, 25, 10, False)
    start = made(spec | {"goals": {"lobes": {"sidelobe_db": -22, "to_deg": 8}}}, feed__ideal=True, **changes)
    result = refine(start)
    assert check(start).goals[0].margin_db < -1 and 0 < check(result).goals[0].spare_db < 0.5
    assert result.refinement.history_dbi[-1] == pytest.approx(result.refinement.merit_dbi[1], abs=0.01)
