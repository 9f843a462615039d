"""What people and statistics write in place of a number, or beside one: `nil`, `TBC`, `250,000+`, `18200 p`."""

import re
from enum import IntEnum

from shelterwise.io.tables.keys import fold


class Mark(IntEnum):
    """Why a cell is not a plain number."""

    PLAIN = 0
    ZERO = 1
    WITHHELD = 2
    BOUND = 3
    ROUGH = 4
    ANNOTATED = 5
    DEGREES = 6


# A line for each language: English, Spanish, Italian, Turkish, Indonesian, Greek, and Japanese with Chinese.
_ZERO = """
    nil, nill, zero, nought, naught
    cero, ninguno, ninguna
    nessuno, nessuna
    sıfır
    nol, nihil
    μηδέν, κανένα, κανένας, κανείς, καμία, ουδέν, ουδείς
    ゼロ, 零, 被害なし, 被害無し
"""
# With the words that, like "none", may mean either no cases or no figure: yok, tidak ada, なし.
_WITHHELD = """
    tbc, tbd, tba, to be confirmed, to be determined, to be assessed, pending, awaited, awaiting, unconfirmed
    not assessed, not yet assessed, unassessed, under assessment, being assessed, not reported, no report, unreported
    not known, n/k, n/r, n/av, unk, not available, unavailable, not applicable, no info, no information, no access
    suppressed, confidential, withheld, (x), (d), (s), (na), [x], [c], [z], [u], **, ***, *****, ??, ???
    sin datos, sin dato, sin información, s/d, s/i, desconocido, pendiente, por confirmar, en evaluación, no disponible
    non disponibile, non pervenuto, non rilevato, sconosciuto, da verificare, da confermare, in corso, in verifica
    bilinmiyor, belirsiz, veri yok, bilgi yok, tespit edilemedi, tespit edilmedi, bekleniyor, yok
    tidak diketahui, belum diketahui, belum ada data, tidak ada data, dalam pendataan, pendataan, tidak ada
    άγνωστο, άγνωστος, μη διαθέσιμο, δεν υπάρχουν στοιχεία, εκκρεμεί, υπό διερεύνηση, δ/υ
    不明, 調査中, 確認中, 集計中, 未確認, 未集計, 未報告, 不詳, なし, 無し, 不详, 未知, 待定
"""
# Eurostat's, which follow a space, in lower case and in this order. "12 bn" is twelve billion.
_FLAGS = r"(?!bn$)(?=[a-z])b?d?e?f?n?p?r?s?u?z?"
_NO_FIGURE = re.compile(r"N|: ?[a-z@C]{1,4}")  # the US Census's, and Eurostat's with its flags
_ROUGHLY = (
    r"approx|approximately|about|around|roughly|circa|ca|est|estimated|aprox|aproximadamente|unos|cerca de|yaklaşık"
    r"|sekitar|kurang lebih|περίπου"
)
# Each takes its mark off a cell. The first that fits says what kind of figure is left.
_AFFIXES = (
    (Mark.ANNOTATED, r",-$"),  # a round sum of money, and no bound
    (Mark.BOUND, r"^([<>]=?|[≤≥≦≧])|[+-]$|(以上|以下|未満|超|余り?)$"),
    (Mark.BOUND, r"(?i)^(over|under|(more|less|fewer) than|at least|at most|up to) | or (more|less|fewer)$"),
    (Mark.BOUND, r"(?i)^(más de|menos de|oltre|almeno|lebih dari|en az|τουλάχιστον) "),
    (Mark.ROUGH, rf"(?i)^([~≈∼〜±約约]|\+/-|およそ|c\.|({_ROUGHLY})\b\.?)"),
    (Mark.ROUGH, rf"(?i)( ({_ROUGHLY})\.?|\(({_ROUGHLY}|estimate)\.?\)|程度|前後)$"),
    (Mark.ANNOTATED, rf"([*†‡]+| {_FLAGS}|\([a-z]\)|\[\w\]|(?i:\((provisional|prov\.?|tbc|unconfirmed|revised)\)))$"),
    # A share, a part or a change: 120 (3.4%), 22(うち7人), 40 (+3).
    (Mark.ANNOTATED, r"(?<=[\d人名棟戸]) ?\((うち|内|[%+-])? ?\d[\d., ]*[%人名棟戸]?\)$"),
    (Mark.ANNOTATED, r"(人|名|棟|戸|軒|件|世帯|箇所|[かヶカ]所|户|栋|间|명)$"),
)
_PATTERNS = [(mark, re.compile(pattern)) for mark, pattern in _AFFIXES]
_LONGEST = 40  # letters


def _spelt(word: str) -> str:
    return fold(word).replace(".", "")


_WORDS = {
    _spelt(word): mark
    for mark, words in ((Mark.ZERO, _ZERO), (Mark.WITHHELD, _WITHHELD))
    for word in re.split(r"[,\n]", words.strip())
}


def word_mark(typed: str) -> Mark:
    """ZERO or WITHHELD for a cell that says so in words; else PLAIN."""
    if len(typed) > _LONGEST:
        return Mark.PLAIN
    return Mark.WITHHELD if _NO_FIGURE.fullmatch(typed) else _WORDS.get(_spelt(typed), Mark.PLAIN)


def unmarked(typed: str) -> tuple[str, Mark]:
    """A cell without its marks, and the gravest of them."""
    marks: list[Mark] = []
    while len(typed) <= _LONGEST:
        fitting = next(((mark, pattern) for mark, pattern in _PATTERNS if pattern.search(typed)), None)
        if fitting is None or len(marks) > 2:
            break
        marks.append(fitting[0])
        typed = fitting[1].sub("", typed, count=1).strip()
    return typed, min(marks, default=Mark.PLAIN)
