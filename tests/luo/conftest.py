import pytest

from metrolab.examples import luo
from metrolab.methods._alignment.model import Alignment
from metrolab.methods._alignment.running import fix_running_times


@pytest.fixture(scope="session")
def morning():
    """The first two hours of the smallest day: 47 round trips."""
    return luo.instance(357, hours=2)


@pytest.fixture(scope="session")
def fixed(morning):
    return fix_running_times(morning, reserve_s=5)


@pytest.fixture(scope="session")
def model(fixed):
    return Alignment(fixed, points="paper")
