"""Bytes to text, for files that do not say how they are encoded."""

import codecs
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from shelterwise.messages import Notice, StudyError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Spelling(NamedTuple):
    """How a language is written in its code `pages`: patterns for a letter beyond ASCII, and for a whole word."""

    pages: str
    letter: str
    word: str


def _latin(pages: str, letters: str) -> Spelling:
    return Spelling(
        pages, f"[{letters}{letters.upper().replace('SS', '')}]", r"(?!.*([^A-Za-z]{4}|[ªº].))(.*[A-Za-z].*|.)"
    )


def _with_vowels(pages: str, letters: str, vowels: str, never: str) -> Spelling:
    word = f"(?i)(?!.*([^{vowels}]{{5}}|[{vowels}]{{4}}|[a-z]|{never}))(.*[{vowels}].*|..?)"
    return Spelling(pages, f"(?i)[{letters}]", word)


def _common(page: str, first: int, last: int) -> str:
    """The characters with these two-byte codes. East Asian standards keep those in everyday use together."""
    pairs = (code.to_bytes(2, "big").decode(page, "ignore") for code in range(first, last + 1) if code % 256 >= 0x40)
    return "".join(pair for pair in pairs if len(pair) == 1 and pair >= "\u3000")


@cache
def _spellings() -> list[Spelling]:
    """On a tie, the earlier wins."""
    western = ("àèéìíîòóùú", "áéíóúüñ¿¡ªº", "àâæçéèêëîïôœùûüÿ", "áâãàçéêíóôõúªº", "äöüßåé")
    turkish = "çğıİöşüâîû"
    central = ("ăâîşţ", "čćđšž", "ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű")
    greek = ("α-ωάέήίόύώϊϋΐ", "αεηιουωάέήίόύώϊϋΐ", r"(?-i:ς.|σ\b|[άέήίόύώ].*[άέήίόύώ])")
    russian = ("а-яёіїєґјљњћђџ", "аеёиоуыэюяіїєъ", r"\b[ьы]|[аеиоуыэюяй][ьыъ]|йй")
    japanese = f"[ぁ-んァ-ヶー々{_common('cp932', 0x889F, 0x9872)}]"
    unmixed = "[^A-Za-z]+"
    return [
        *(_latin("cp1252", letters) for letters in western),
        _latin("cp1254", turkish),
        *(_latin("cp1252", letters) for letters in ("áðéíóúýþæö", "æøåé")),
        *(_latin("cp1250", letters) for letters in central),
        Spelling("cp1255", "[א-ת]", "[אבגדהוזחטיכלמנסעפצקרשת]*[א-ילםןסעףץק-תךפ]|."),
        _with_vowels("cp1253", *greek),
        _with_vowels("cp1251", *russian),
        Spelling("cp1256", "[ء-يپچژگکیٹڈڑںھہے]", "[^A-Za-zةى]*[ةى]?"),
        Spelling("cp949", f"[{_common('cp949', 0xB0A1, 0xC8FE)}]", unmixed),
        Spelling("cp874", "[ก-ฮะ-ฺเ-์]", "([เ-ไ]?[ก-ฮ][ัิ-ู็]?[่-์]?[ะาำ]?ะ?)+"),
        Spelling("cp932", japanese, unmixed),
        Spelling("gb18030", f"[{_common('gb2312', 0xB0A1, 0xD7F9)}]", unmixed),
        Spelling("big5 cp950", f"[{_common('big5', 0xA440, 0xC67E)}]", unmixed),
        Spelling("euc_jp", japanese, unmixed),
        Spelling("cp932", f"{japanese}|[ｦ-ﾟ]", unmixed),
        *(_latin("mac_roman cp850", letters) for letters in western),
        *(_latin("iso8859_2 cp852", letters) for letters in central),
        _latin("cp857", turkish),
        _latin("cp1257", "ąčęėįšųūžāēģīķļņõäöü"),
        _with_vowels("koi8_r cp866", *russian),
        _with_vowels("iso8859_7 cp737", *greek),
    ]


_PUNCTUATION = re.compile("[’‘“”–—…€°²³µ±×§©\xa0\u3000、。・（）０-９،]")
_WORD = re.compile(r"[A-Za-z]*[^\0-\x7f][^\0-@\[-`{-\x7f]*")
_PIECE = re.compile(rb"[^\0-/;]+")  # no code page has these bytes within a character
_SAMPLE_BYTES = 2_000_000
_SAMPLED_PIECES = 300
_PROSE_BYTES = 100  # on fewer, the detector does worse than the order above
_CLOSE = 0.03  # fits this near the best are left to the detector


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that was given or detected."""
    chosen = encoding or _detect(content)
    try:
        text = content.decode(chosen)
    except LookupError as error:
        raise StudyError.of("table.unknown_encoding", file=name, encoding=chosen) from error
    except UnicodeError as error:
        raise StudyError.of("table.wrong_encoding", file=name, encoding=chosen) from error
    if "\0" in text:
        raise StudyError.of("table.not_text", file=name)
    return text.lstrip("\ufeff"), chosen


def is_guess(encoding: str) -> bool:
    return not encoding.startswith("utf")


def guess_notice(name: str, encoding: str, cells: Iterable[str]) -> Notice:
    examples = dict.fromkeys(islice((cell for cell in cells if not cell.isascii()), 3))
    return Notice.of("read", "table.guessed_encoding", file=name, encoding=encoding, examples=list(examples))


def code_pages(content: bytes) -> tuple[str, ...]:
    """The code pages that decode these bytes, from the likeliest."""
    return tuple(page for page in ranked_pages(_pieces(content)) if _decodes(content, page))


def _decodes(content: bytes, page: str) -> bool:
    try:
        content.decode(page)
    except UnicodeError:
        return False
    return True


def _pieces(content: bytes) -> list[bytes]:
    """Some of the words that are not ASCII."""
    found = re.search(rb"[\x80-\xff]", content)
    start = max(0, found.start() - 100) if found else 0
    pieces = _PIECE.findall(content, start, start + _SAMPLE_BYTES)
    return [piece for piece in dict.fromkeys(pieces) if not piece.isascii()]


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = content[max(0, error.start - 1000) :][:_SAMPLE_BYTES]
        # A file that is mostly UTF-8 has a few broken bytes. A code page would garble all the rest.
        loose = sample.decode("utf-8", "replace")
        broken = loose.count("\ufffd")
        if sum(letter > "\x7f" for letter in loose) - broken <= 2 * broken:
            return next(page for page in ranked_pages(_pieces(content)) if _decodes(content, page))
    return "utf-8"


def ranked_pages(pieces: Sequence[bytes]) -> list[str]:
    """Every code page, by how well it spells these pieces of text in one language.

    A detector of prose errs on a few place names (FATÝH for FATİH), so it only chooses among scripts that fit alike.
    """
    sample = b" ".join(pieces[:_SAMPLED_PIECES])
    fits = [
        (_fit(sample.decode(page, "replace"), spelling), page, bool(re.fullmatch(spelling.word, "Aa")))
        for spelling in _spellings()
        for page in spelling.pages.split()
    ]
    fits.sort(key=lambda fit: -fit[0])
    pages = list(dict.fromkeys(page for _, page, _ in fits))
    close = list({page for fit, page, is_latin in fits if fit >= fits[0][0] - _CLOSE and not is_latin})
    if len(close) > 1 and pages[0] in close and len(sample) > _PROSE_BYTES:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=close).best():
            pages.sort(key=lambda page: page != best.encoding)
    return pages


def _fit(text: str, spelling: Spelling) -> float:
    """The share of the letters beyond ASCII that are the language's. One in an unlikely word counts for less."""
    is_letter, is_word = re.compile(spelling.letter).match, re.compile(spelling.word).fullmatch
    letters = fitting = 0.0
    for word in _WORD.findall(_PUNCTUATION.sub(" ", text)):
        cased = word.replace("ß", "")
        is_likely = is_word(word) and (cased.isupper() or cased[1:] == cased[1:].lower())
        weight = 0.4 if not is_likely else 0.9 if word.islower() and not re.search("[a-z]", word) else 1
        letters += sum(letter > "\x7f" for letter in word)
        fitting += weight * sum(letter > "\x7f" and bool(is_letter(letter)) for letter in word)
    marks = len(_PUNCTUATION.findall(text))
    return (fitting + marks) / max(letters + marks, 1)
