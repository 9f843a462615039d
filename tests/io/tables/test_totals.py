"""Labels that mark a row as the total of others."""

import pytest

from shelterwise.io.tables.totals import any_total, is_total_label, mentions_total


@pytest.mark.parametrize(
    ("label", "is_total", "mentions"),
    [
        ("Grand Total", True, True),
        ("TOTALE complessivo", True, True),
        ("Totaal:", True, True),
        ("Insgesamt", True, True),
        ("ΣΎΝΟΛΟ", True, True),
        ("Sum", True, False),
        ("合計", True, False),
        ("All districts", True, False),
        ("North subtotal", False, True),
        ("İlçe toplamı", False, True),
    ],
)
def test_the_quick_look_passes_whatever_the_patterns_do(label, is_total, mentions):
    assert (is_total_label(label), mentions_total(label)) == (is_total, mentions)
    assert any_total(["Harbour", label])


def test_a_name_that_only_holds_the_letters_is_no_total():
    assert not is_total_label("Sumatra")
    assert not mentions_total("Totalán")
    assert not any_total(["Harbour", "Mill Lane"])
