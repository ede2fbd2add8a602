import numpy as np
import pytest

from colorot._kernels import dispatch, instruction_sets


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=instruction_sets())
def instruction_set(request, monkeypatch):
    """Run a test on each build of the kernels that this processor can execute."""
    monkeypatch.setattr(dispatch, "INSTRUCTION_SET", request.param)
    return request.param
