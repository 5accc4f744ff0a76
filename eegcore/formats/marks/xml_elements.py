"""Walking through XML from outside, within the limits and without holding it all in memory."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from defusedxml import DefusedXmlException, ElementTree

from eegcore.data import EegcoreError
from eegcore.formats import limits


@dataclass(frozen=True)
class Element:
    """`fields` are its attributes and its children's texts. `parents` are by tag, outermost first.

    A parent's fields hold its attributes, and the children that have ended so far.
    """

    tag: str
    text: str
    fields: Mapping[str, str]
    parents: Mapping[str, Mapping[str, str]]

    @property
    def root(self) -> str:
        return next(iter(self.parents), self.tag)


def elements(text: str, name: str) -> Iterator[Element]:
    """Yield each element as it ends. Entities are refused."""
    # The text is decoded already, so a declared encoding no longer holds.
    stream = io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    ancestors: list[tuple[str, dict[str, str]]] = []
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if event == "start":
                ancestors.append((tag, dict(element.attrib)))
                limits.check_count(name, len(ancestors), limits.NESTING, "levels of nesting")
                continue
            content = (element.text or "").strip()
            _, fields = ancestors.pop()
            yield Element(tag, content, fields, dict(ancestors))
            if ancestors:
                ancestors[-1][1][tag] = content
            element.clear()
    except DefusedXmlException:
        raise EegcoreError(
            f"'{name}' declares XML entities, which eegcore does not expand. Export it without."
        ) from None
    except ElementTree.ParseError as error:
        raise EegcoreError(f"'{name}' is not valid XML ({error}). Export it again.") from None
