import numpy as np
import pytest

from reflector_cli.numerics.roots import root_between


@pytest.mark.parametrize("ends", [(0, 9), (9, 0), (np.log(5), 9), (0, np.log(5))])
def test_a_root_is_found_in_few_steps(ends):
    tried = []
    assert root_between(lambda x: tried.append(x) or np.exp(x) - np.exp(np.log(5)), *ends) == pytest.approx(
        np.log(5), 1e-12
    )
    assert len(tried) < 30
