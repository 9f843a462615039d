"""Asserting on problems and notices by their codes and fields. tests/test_messages.py checks their sentences."""

from contextlib import contextmanager

import pytest

import shelterwise as sw
from shelterwise.messages import Listed, Message


def messages_of(source):
    """The messages of an error, of anything with `notices`, or of a list of notices or messages."""
    items = source.problems if isinstance(source, sw.StudyError) else getattr(source, "notices", source)
    return [getattr(item, "message", item) for item in items]


def codes(source):
    return [message.code for message in messages_of(source)]


def _equal(found, wanted):
    """A nested message equals its code, a (code, fields) pair or its text. Any sequence equals a list."""
    if isinstance(found, Message):
        if isinstance(wanted, tuple):
            return says(found, wanted[0], **wanted[1])
        return wanted in (found.code, found)
    if isinstance(found, Listed) and isinstance(wanted, str):
        return str(found) == wanted
    if isinstance(found, list | tuple | dict) and isinstance(wanted, list):
        return len(found) == len(wanted) and all(map(_equal, found, wanted))
    return found == wanted


def says(message, code, /, **fields):
    """Whether a message has this code and these fields, among others. `places` counts as a field."""
    own = {"places": message.places, **message.fields}
    return message.code == code and all(name in own and _equal(own[name], value) for name, value in fields.items())


def _one(items, messages, code, fields):
    found = [item for item, message in zip(items, messages, strict=True) if says(message, code, **fields)]
    seen = "\n".join(f"{message.code} {message.places} {message.fields}" for message in messages)
    assert len(found) == 1, f"{len(found)} messages are {code} {fields} among:\n{seen}"
    return found[0]


def notice(source, code, /, **fields):
    """The one notice with this code and these fields, of a list or of anything with `notices`."""
    notices = list(getattr(source, "notices", source))
    return _one(notices, messages_of(notices), code, fields)


def problem(source, code, /, **fields):
    """The one problem with this code and these fields, of an error or a list."""
    return _one(messages_of(source), messages_of(source), code, fields)


@contextmanager
def refused(code, /, **fields):
    """The block raises a StudyError, and one of its problems has this code and these fields."""
    with pytest.raises(sw.StudyError) as caught:
        yield caught
    problem(caught.value, code, **fields)
