import pytest

from shelterwise.indicators.tree import Criterion
from shelterwise.messages import Wording


class OnAPage(Wording):
    variants = ("page",)


@pytest.mark.parametrize(
    ("path", "in_full", "on_a_page"),
    [
        ("displacement.age", "'Age' (displacement.age)", "'Age'"),
        ("health.age", "'Age' (health.age)", "'Age' (health)"),
        ("", "'Age'", "'Age'"),
    ],
)
def test_a_page_names_a_criterion_without_its_path(path, in_full, on_a_page):
    named = Criterion(path, "Age").named
    assert (named, OnAPage().say(named)) == (in_full, on_a_page)
