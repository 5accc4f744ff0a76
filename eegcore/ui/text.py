"""Text from users and files, shown as it is written."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji codes, addresses and arrows after it has undone the escapes. An empty
# span, which shows nothing, splits the text at each place where one of those could begin.
_SPLIT_AFTER = re.compile(r":(?=\S)|@|(?<=[wW]{3})\.|[-<>~](?=[-=>])")
_EMPTY_SPAN = ":red[]"


def literal(text: object) -> str:
    """Escape text for anywhere that Streamlit reads Markdown: labels, headings and messages."""
    line = " ".join(str(text).splitlines()).strip()
    splits = {match.start() for match in _SPLIT_AFTER.finditer(line)}
    return _PUNCTUATION.sub(
        lambda match: f"&#{ord(match[0])};" + (_EMPTY_SPAN if match.start() in splits else ""), line
    )
