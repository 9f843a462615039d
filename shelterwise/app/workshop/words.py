"""The phone page's fixed words, and a translation of them."""

import re
import tomllib
from pathlib import Path

from shelterwise.app.rendering import static
from shelterwise.io.tables.encodings import decode
from shelterwise.io.tables.readers import read_file
from shelterwise.messages import StudyError, quoted, suggestion

FORMAT = 1
_MOST_BYTES = 30_000  # so that the page stays under 100 kB
_BLANK = re.compile(r"\{\w+\}")


def english() -> str:
    return static("workshop/words.toml")


def load_words(path: Path | None = None) -> dict[str, str]:
    """Whatever a translation leaves out stays English."""
    words = tomllib.loads(english())
    del words["format"]
    if path is None:
        return words
    try:
        own = tomllib.loads(decode(read_file(path, path.name, _MOST_BYTES), path.name)[0])
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f'{path.name} is not valid TOML: {error}. Each line reads: key = "words"') from error
    if own.pop("format", FORMAT) != FORMAT:
        raise StudyError(f"{path.name} is not of format {FORMAT}, which this Shelterwise reads. Upgrade it.")
    problems = []
    for key, text in own.items():
        if key not in words:
            problems.append(f"{path.name} has the unknown key '{key}'. {suggestion(key, list(words))}")
        elif not isinstance(text, str) or not text.strip():
            problems.append(f"{path.name}: `{key}` needs words, in quotes.")
        elif set(_BLANK.findall(text)) != set(blanks := _BLANK.findall(words[key])):
            problems.append(f"{path.name}: `{key}` must have {quoted(blanks) or 'no blanks'}, as the English has.")
    if problems:
        raise StudyError(*problems)
    return words | own
