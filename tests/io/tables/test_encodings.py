"""Files that do not say how they are encoded."""

import pytest

from shelterwise.io.tables.encodings import code_pages, decode
from tests.messages import notice, refused
from tests.town import DISTRICTS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1254", "FATİH;KÜÇÜKÇEKMECE;ŞİŞLİ"),
        ("cp1254", "FATİH;BAĞCILAR"),
        ("cp1252", "Forlì;Città Sant'Angelo;Cefalù"),
        ("cp1252", "Ñuñoa;Concepción;Maipú"),
        ("cp1250", "Čakovec;Šibenik;Đakovo;Vinkovci;Poreč"),
        ("cp1253", "Θεσσαλονίκη;Καλαμαριά;Νεάπολη;Πυλαία;Αμπελόκηποι"),
        ("cp1253", "ΣΑΜΟΣ;ΒΟΛΟΣ;ΠΑΤΡΑ"),
        ("cp1251", "Заречье;Горный;Оха"),
        ("cp1256", "حلب;إدلب;جبلة"),
        ("cp1255", "טבריה;צפת;בית שאן"),
        ("cp874", "เชียงราย;แม่ลาว;พาน"),
        ("cp932", "district,population\n輪島市,100\nかほく市,200"),
        ("gb18030", "汶川县;北川县;绵竹市"),
        ("big5", "花蓮市;吉安鄉;壽豐鄉"),
        ("cp949", "포항시;경주시;흥해읍"),
    ],
)
def test_code_pages_are_detected(encoding, names):
    assert decode(names.encode(encoding), "names.csv")[0] == names


def test_where_two_pages_fit_both_are_offered():
    assert code_pages("Győr".encode("cp1250"))[:1] == ("cp1252",)  # as Gyõr
    assert "cp1250" in code_pages("Győr".encode("cp1250"))


def test_a_guessed_encoding_is_told_and_can_be_set(town):
    town.write("districts.csv", DISTRICTS.encode("cp1254"))
    assert "Çarşı" in notice(town.load(), "table.guessed_encoding", encoding="cp1254").fields["examples"]
    assert town.option("districts.csv", 'encoding = "cp1252"').load().name_index.names[0] == "Çarþý"
    with refused("table.wrong_encoding", file="districts.csv"):
        town.edit("study.toml", "cp1252", "utf-8").load()
    with refused("table.unknown_encoding", encoding="ansi!"):
        town.edit("study.toml", "utf-8", "ansi!").load()
