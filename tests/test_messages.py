"""Any message may reach the browser, where a command-line flag means nothing."""

import ast
import re
from pathlib import Path

PROJECT = Path(__file__).parents[1]
FLAG = re.compile(r"\s--[a-z]{3,}")


def texts(path):
    """The strings of a module, apart from its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and node not in docstrings:
            yield str(node.value)


def test_only_the_command_line_names_its_flags():
    sources = [*(PROJECT / "eegcore").rglob("*.py"), *(PROJECT / "pages").glob("*.py")]
    naming_flags = {
        path.relative_to(PROJECT).parent.as_posix()
        for path in sources
        if any(map(FLAG.search, texts(path)))
    }
    assert naming_flags <= {"eegcore/cli"}
    assert FLAG.search("Give the rate with --rate.")
