import pytest

import shelterwise as sw


@pytest.fixture(scope="module")
def city():
    return sw.load_study("demo-city")
