"""Labels that mark a row as the total of others."""

import pytest

from shelterwise.io.tables.totals import any_total, is_total_label, mentions_total
from tests.town import study_of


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
        ("ΓΕΝΙΚΟ ΣΥΝΟΛΟ", True, True),
        ("Total général", True, True),
        ("Sous-total", True, True),
        ("Ara Toplam", True, True),
        ("Jumlah Total", True, True),
        ("総\u3000数", True, False),
        ("計", True, False),
        ("All areas", True, False),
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


@pytest.mark.parametrize("label", ["JUMLAH", "Jumlah Kabupaten", "Suma", "Somme", "Overall", "能登町計"])
def test_a_word_that_may_be_a_place_is_a_total_only_if_it_adds_up(label):
    def districts(*population):
        return list(study_of({"id": ["A", label, "B"], "population": population}).name_index.ids)

    assert districts(120, 450, 330) == ["A", "B"]
    assert districts(120, 451, 330) == ["A", label, "B"]
    assert districts(120, 120, 330) == ["A", label, "B"]
