from contextlib import ExitStack, closing

import pytest

import shelterwise as sw
from shelterwise.workshop.room import Room
from shelterwise.workshop.store import Store


@pytest.fixture(scope="session")
def city():
    return sw.load_study("demo-city")


@pytest.fixture
def open_room(city, tmp_path):
    with ExitStack() as stack:
        yield lambda study=city: Room(
            sw.Assessment(study), stack.enter_context(closing(Store(tmp_path / "room.sqlite")))
        )


@pytest.fixture
def room(open_room):
    return open_room()
