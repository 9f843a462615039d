"""Names between text and the disk. Where the locale cannot spell one, it is taken to be in UTF-8 there."""

import os

# Windows keeps these for devices, whatever their case and suffix.
DEVICES = ("con", "prn", "aux", "nul", *(f"{port}{number}" for port in ("com", "lpt") for number in range(10)))


def on_disk(name: str) -> str:
    """A name from a study file or a browser, as the system can open it."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="replace"))
    return name


def as_text(name: str) -> str:
    """A name from the disk or the command line, as it can be compared, shown and saved."""
    return name.encode(errors="surrogateescape").decode(errors="replace")
