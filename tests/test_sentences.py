"""The one check of each sentence: tests/sentences.txt holds them all, with stand-ins for their fields.

After rewording or adding one, run `python -m tests.test_sentences`. A code is never renamed or reused.
"""

from pathlib import Path
from string import Formatter

from shelterwise.messages import LIST_FORMATS, Wording
from tests.test_messages import VARIANTS, catalogue, texts

PINNED = Path(__file__).with_name("sentences.txt")


def stand_ins(forms):
    """For each field a number, a list or its own name, whichever its template takes."""
    fields = {}
    for text in texts(forms):
        for _, name, form, _ in Formatter().parse(text):
            if name is None or (name in fields and not form):
                continue
            if form.partition(",")[0] in LIST_FORMATS:
                fields[name] = ["A", "B"]
            else:
                fields[name] = 1250 if form else name.upper()
    return fields


def sentences():
    for variant in (None, *VARIANTS):
        wording = Wording()
        wording.variants = (variant,) if variant else ()
        for code, forms in sorted(catalogue(variant).items()):
            for count in [{}] if isinstance(forms, str) else [{"count": 1}, {"count": 2}]:
                sentence = wording.sentence(code, stand_ins(forms) | count).replace("\n", r"\n")
                yield f"{code} ({variant}): {sentence}" if variant else f"{code}: {sentence}"


def test_each_sentence_reads_as_pinned():
    assert list(sentences()) == PINNED.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sentences()), encoding="utf-8", newline="\n")
