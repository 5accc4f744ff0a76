"""Marks and stages from NSRR and Compumedics Profusion XML."""

import io
import re
from collections.abc import Iterator

from defusedxml import DefusedXmlException, ElementTree

from eegcore.data import EegcoreError, Hypnogram, Mark
from eegcore.data.marks import UNSCORED
from eegcore.formats import limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.stage_names import CODE_TABLES, decoded, stage_named, with_stage_names
from eegcore.formats.text import number

_ROOTS = ("PSGAnnotation", "CMPStudyConfig")
_CODES = CODE_TABLES["rk"] | {10: UNSCORED}

Element = tuple[str, str, dict[str, str]]


def read_xml(text: str, name: str, options: MarkOptions) -> MarkFile:
    marks, stages, epoch_s = [], [], options.epoch_s
    for tag, content, fields in _elements(text, name):
        if tag == "EpochLength":
            epoch_s = number(content) or epoch_s
        elif tag == "SleepStage":
            stages.append(content)
        elif tag == "ScoredEvent" and fields.get("EventConcept") != "Recording Start Time":
            marks.append(_event(fields, name))
        limits.check_count(name, len(marks) + len(stages), limits.MARKS, "marks")
    if stages:
        epoch_s = MarkOptions(epoch_s).needed_epoch_s(name)
        marks += Hypnogram.from_epochs(decoded(stages, _CODES, name), epoch_s).marks
    return MarkFile(with_stage_names(marks, epoch_s))


def _event(fields: dict[str, str], name: str) -> Mark:
    label = (fields.get("EventConcept") or fields.get("Name") or "event").partition("|")[0]
    onset_s, duration_s = number(fields.get("Start", "")), number(fields.get("Duration") or "0")
    if onset_s is None or duration_s is None or duration_s < 0:
        raise EegcoreError(f"An event '{label}' in '{name}' has no usable time. Export it again.")
    if fields.get("EventType", "").startswith("Stages"):
        label = stage_named(label, alone=True) or label
    return Mark(onset_s, duration_s, label, fields.get("SignalLocation") or fields.get("Input"))


def _elements(text: str, name: str) -> Iterator[Element]:
    """Each element's tag, text and children's texts. Entities are refused, and nothing piles up."""
    # The text is decoded already, so a declared encoding no longer holds.
    stream = io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    open_fields: list[dict[str, str]] = []
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if event == "start":
                _check_opening(tag, len(open_fields), name)
                open_fields.append({})
                continue
            content = (element.text or "").strip()
            yield tag, content, open_fields.pop()
            if open_fields:
                open_fields[-1][tag] = content
            element.clear()
    except DefusedXmlException:
        raise EegcoreError(
            f"'{name}' declares XML entities, which eegcore does not expand. Export it without."
        ) from None
    except ElementTree.ParseError as error:
        raise EegcoreError(f"'{name}' is not valid XML ({error}). Export it again.") from None


def _check_opening(tag: str, depth: int, name: str) -> None:
    limits.check_count(name, depth + 1, limits.NESTING, "levels of nesting")
    if depth == 0 and tag not in _ROOTS:
        raise EegcoreError(
            f"'{name}' is XML, but neither NSRR's nor Profusion's. Export the marks as a table."
        )
