"""What keeps the source plain to a newcomer, beyond ruff's rules."""

import ast
import re
from collections import Counter
from pathlib import Path

import shelterwise

ROOT = Path(shelterwise.__file__).parent
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
TEMPLATES = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in ROOT.rglob("*.html")}


def nodes(kind):
    return [(file, node) for file, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def has_words(node):
    if isinstance(node, ast.List):
        return any(map(has_words, node.elts))
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    return any(isinstance(part, ast.Constant) and re.search("[a-z]", part.value) for part in parts if is_text(part))


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def test_no_class_name_is_used_twice():
    names = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_class_says_what_it_is():
    """A docstring that opens with the name of a member is a caveat, and no description."""
    vague = [(file, node.name) for file, node in nodes(ast.ClassDef) if (ast.get_docstring(node) or "`")[0] == "`"]
    assert vague == []


def test_no_words_are_switched_by_multiplying_them():
    products = [(file, node) for file, node in nodes(ast.BinOp) if isinstance(node.op, ast.Mult)]
    assert [(file, node.lineno) for file, node in products if has_words(node.left) or has_words(node.right)] == []


def test_no_private_member_of_param_is_used():
    members = [(file, ast.unparse(node)) for file, node in nodes(ast.Attribute) if node.attr.startswith("_")]
    assert [(file, text) for file, text in members if re.search(r"\bparam\.(parameterized\.)?_[^_]", text)] == []


def test_templates_keep_to_the_width_of_the_code():
    assert TEMPLATES
    assert [file for file, text in TEMPLATES.items() if max(map(len, text.splitlines())) > 120] == []
