import pytest
from helpers import shared_file

import gateclosure as gc


@pytest.fixture(scope="session")
def norway():
    """Three generated days of the default scenario."""
    return gc.run(gc.load("norway", {"end": "2021-12-03"}))


@pytest.fixture(scope="session")
def norway_data():
    return shared_file("data/norway_2021.csv")
