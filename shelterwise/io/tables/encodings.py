"""Bytes to text, for files that do not say how they are encoded."""

import codecs
import re
from collections import Counter

from shelterwise.messages import StudyError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Statistical detectors mistake one Latin code page for another in tables of place names (FATÝH for FATİH). So we ask
# which page spells the file within one language's alphabet. On a tie the earlier row wins.
_ALPHABETS = (
    ("cp1252", "àèéìíîòóùú"),  # Italian
    ("cp1252", "áéíóúüñ¿¡ªº"),  # Spanish
    ("cp1252", "àâæçéèêëîïôœùûüÿ"),  # French
    ("cp1252", "áâãàçéêíóôõúªº"),  # Portuguese
    ("cp1252", "äöüßåé"),  # German, Swedish, Finnish
    ("cp1254", "çğıİöşüâîû"),  # Turkish
    ("cp1252", "áðéíóúýþæö"),  # Icelandic
    ("cp1252", "æøåé"),  # Danish, Norwegian
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1250", "čćđšž"),  # Croatian, Slovene
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýž"),  # Czech, Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
)
_OLD_SYSTEMS = ("mac_roman", "cp850")
_PUNCTUATION = "’‘“”–—…€°²³µ±×§©\xa0"
_OTHER_SCRIPTS = ["cp1253", "cp1251", "cp1256", "cp1255", "cp874", "cp932", "gb18030", "big5", "cp949"]
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_SAMPLE_BYTES = 2_000_000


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


def code_pages(content: bytes) -> tuple[str, ...]:
    """The code pages that decode these bytes, from the likeliest."""
    pages = dict.fromkeys([_detect(content), *(page for page, _ in _ALPHABETS), *_OTHER_SCRIPTS, *_OLD_SYSTEMS])
    return tuple(page for page in pages if "\ufffd" not in content.decode(page, "replace"))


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
        return "utf-8" if sum(letter > "\x7f" for letter in loose) - broken > 2 * broken else _code_page(sample)
    return "utf-8"


def _code_page(sample: bytes) -> str:
    words = _WORD.findall(sample)
    letters = b"".join(words)
    high = Counter(byte for byte in letters if byte > 0x7F)

    def fit(candidate: tuple[str, str]) -> float:
        page, alphabet = candidate
        allowed = alphabet + alphabet.upper() + _PUNCTUATION
        return sum(n for byte, n in high.items() if bytes([byte]).decode(page, "replace") in allowed) / high.total()

    if high.total() > 0.7 * len(letters) and len(letters) > 2 * len(words):
        from charset_normalizer import from_bytes

        if match := from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    best = max(_ALPHABETS, key=fit)
    if fit(best) < 0.5:
        old = [(page, alphabet) for page in _OLD_SYSTEMS for usual, alphabet in _ALPHABETS if usual == "cp1252"]
        best = max([best, *old], key=fit)
    return best[0]
