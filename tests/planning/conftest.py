import pytest

import metrolab as ml
from tests.builders import both_ways, feed


@pytest.fixture
def source(tmp_path):
    """Five stations, with substations assumed at A, C and E, and half an hour of trains."""
    return feed(tmp_path, both_ways("ABCDE", count=8))


@pytest.fixture
def read(source):
    return lambda **sections: ml.read(source, config={"delays": {"draws": 2}} | sections)
