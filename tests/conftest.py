import numpy as np
import pytest

from colorot import _dispatch, _machine


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=_machine.instruction_sets())
def instruction_set(request, monkeypatch):
    """Run a test on each build of the kernels that this processor can execute."""
    monkeypatch.setattr(_dispatch, "INSTRUCTION_SET", request.param)
    return request.param
