"""Marks and stages from the XML of NSRR, Compumedics Profusion, Wonambi, Alice and EDFbrowser."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks
from eegcore.data.errors import Choice, NeedsAnswerError, choose, listing
from eegcore.data.marks import UNSCORED
from eegcore.formats import clock, limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.placing import moved_to_recording
from eegcore.formats.marks.xml_elements import Element, elements
from eegcore.formats.stage_names import PROFUSION_CODES, StageNamer
from eegcore.formats.stage_words import stage_named
from eegcore.formats.text import number

Reader = Callable[[Iterable[Element], str, MarkOptions], MarkFile]


def read_xml(text: str, name: str, options: MarkOptions) -> MarkFile:
    readers: dict[str, Reader] = {
        "PSGAnnotation": _read_nsrr,
        "CMPStudyConfig": _read_nsrr,
        "annotations": _read_wonambi,
        "PatientStudy": _read_alice,
        "annotationlist": _read_edfbrowser,
    }
    remaining = elements(text, name)
    first = next(remaining)
    if first.root not in readers:
        raise _unknown_xml(name)
    return readers[first.root](chain([first], remaining), name, options)


def _unknown_xml(name: str) -> EegcoreError:
    return EegcoreError(
        f"'{name}' is XML, but not that of NSRR, Profusion, Wonambi, Alice or EDFbrowser. "
        "Export the marks as a table."
    )


def _mark(name: str, label: str, onset: str, duration: str = "", end: str | None = None) -> Mark:
    onset_s, length_s = number(onset), number(duration or "0")
    if end is not None:
        end_s = number(end)
        length_s = None if end_s is None or onset_s is None else round(end_s - onset_s, 7)
    if onset_s is None or length_s is None or length_s < 0:
        raise EegcoreError(f"An event '{label}' in '{name}' has no usable time. Export it again.")
    return Mark(onset_s, length_s, label)


def _add(marks: list[Mark], mark: Mark, name: str) -> None:
    marks.append(mark)
    limits.check_count(name, len(marks), limits.MARKS, "marks")


def _decoded(stages: Sequence[Mark], namer: StageNamer) -> Marks:
    labels = namer.decode([mark.label for mark in stages])
    pairs = zip(stages, labels, strict=True)
    return namer.with_lengths(replace(mark, label=label) for mark, label in pairs)


def _read_nsrr(found: Iterable[Element], name: str, options: MarkOptions) -> MarkFile:
    marks: list[Mark] = []
    stages, epoch_s = [], options.epoch_s
    for element in found:
        fields = element.fields
        if element.tag == "EpochLength":
            epoch_s = number(element.text) or epoch_s
        elif element.tag == "SleepStage":
            stages.append(element.text)
            limits.check_count(name, len(marks) + len(stages), limits.MARKS, "marks")
        elif element.tag == "ScoredEvent" and fields.get("EventConcept") != "Recording Start Time":
            label = (fields.get("EventConcept") or fields.get("Name") or "event").partition("|")[0]
            if fields.get("EventType", "").startswith("Stages"):
                label = stage_named(label, alone=True) or label
            mark = _mark(name, label, fields.get("Start", ""), fields.get("Duration", ""))
            channel = fields.get("SignalLocation") or fields.get("Input")
            _add(marks, replace(mark, channel=channel), name)
    options = replace(options, epoch_s=epoch_s)
    namer = options.stage_namer(name)
    if stages:
        labels = namer.decode(stages, PROFUSION_CODES)
        marks += Hypnogram.from_epochs(labels, options.needed_epoch_s(name)).marks
    return MarkFile.named_by(namer, namer.name(marks), "NSRR or Profusion XML.")


def _read_wonambi(found: Iterable[Element], name: str, options: MarkOptions) -> MarkFile:
    stages: dict[str, list[Mark]] = defaultdict(list)
    events: dict[str, list[Mark]] = defaultdict(list)
    start, is_wonambi = None, False
    for element in found:
        tag, fields = element.tag, element.fields
        rater = element.parents.get("rater", {}).get("name", "")
        is_wonambi = is_wonambi or tag in ("dataset", "rater")
        if tag == "start_time":
            start = clock.read_iso(element.text)
        if tag not in ("epoch", "event", "bookmark") or "rater" not in element.parents:
            continue
        kind = element.parents.get("event_type", {}).get("type")
        label = fields.get("stage") or fields.get("bookmark_name") or kind
        label = label or (UNSCORED if tag == "epoch" else tag)
        mark = _mark(name, label, fields.get(f"{tag}_start", ""), end=fields.get(f"{tag}_end", ""))
        # A channel is written with its group, as in "C3 (eeg)".
        channel = re.sub(r" \([^()]*\)", "", fields.get(f"{tag}_chan", "")) or None
        _add((stages if tag == "epoch" else events)[rater], replace(mark, channel=channel), name)
    if not is_wonambi:
        raise _unknown_xml(name)
    active = [rater for rater in stages | events if events[rater] or _are_scored(stages[rater])]
    rater = _chosen_rater(active or list(stages)[:1], name, options)
    namer = options.stage_namer(name)
    # A new rater starts with every epoch "Unknown", which is no hypnogram.
    staged = _decoded(stages[rater], namer) if _are_scored(stages[rater]) else Marks()
    read = MarkFile.named_by(namer, staged + Marks(events[rater]), "Wonambi annotations.")
    return moved_to_recording(replace(read, scorer=rater or None), start, options)


def _are_scored(stages: Sequence[Mark]) -> bool:
    return any(stage_named(mark.label, alone=True) != UNSCORED for mark in stages)


def _chosen_rater(raters: Sequence[str], name: str, options: MarkOptions) -> str:
    if options.choice.rater:
        return choose(f"rater in '{name}' named", options.choice.rater, raters)
    for rater in raters:
        if len(raters) == 1 or rater.casefold() == (options.scorer or "").casefold():
            return rater
    if not raters:
        return ""
    raise NeedsAnswerError(
        f"'{name}' holds the scoring of {listing(raters)}. Choose one.",
        needs=("columns",),
        choices=[Choice(f"The scoring of {rater}", f"rater={rater}") for rater in raters],
    )


def _read_alice(found: Iterable[Element], name: str, options: MarkOptions) -> MarkFile:
    events: list[Mark] = []
    stagings: dict[tuple[bool, str], list[Mark]] = defaultdict(list)
    sessions: list[tuple[datetime | None, float | None]] = []
    for element in found:
        fields = element.fields
        label, onset = fields.get("Type", "event"), fields.get("Start", "")
        if element.tag == "Session" and "RecordingStart" in fields:
            began = clock.read_iso(fields["RecordingStart"])
            sessions.append((began, number(fields.get("Duration", ""))))
        elif element.tag == "Event" and "ScoringData" in element.parents:
            _add(events, _mark(name, label, onset, fields.get("Duration", "")), name)
        elif element.tag == "Stage" and "StagingData" in element.parents:
            key = "MachineStaging" in element.parents, list(element.parents)[-1]
            _add(stagings[key], _mark(name, label, onset), name)
    scored = sorted(key for key, stages in stagings.items() if _are_scored(stages))
    namer, warnings = options.stage_namer(name), []
    stages = stagings[scored[0]] if scored else []
    if scored and scored[0][0]:
        warnings.append("Nobody has scored its stages, so the automatic staging was read.")
    if sum(is_machine == scored[0][0] for is_machine, _ in scored) > 1:
        warnings.append(f"It has more than one staging, and {scored[0][1]} was read.")
    end_s = sessions[0][1] if len(sessions) == 1 else None
    if stages and end_s and end_s > stages[-1].onset_s:
        stages[-1] = replace(stages[-1], duration_s=end_s - stages[-1].onset_s)
    marks = _decoded(stages, namer) + Marks(events)
    read = MarkFile.named_by(namer, marks, "Philips Alice RML.", tuple(warnings))
    return moved_to_recording(read, sessions[0][0] if sessions else None, options)


def _read_edfbrowser(found: Iterable[Element], name: str, options: MarkOptions) -> MarkFile:
    marks: list[Mark] = []
    start = options.start
    for element in found:
        fields = element.fields
        if element.tag == "recording_start_time":
            start = clock.read_iso(element.text) or start
        elif element.tag == "annotation":
            moment = clock.read_iso(fields.get("onset", ""))
            onset = str((moment - start).total_seconds()) if moment and start else ""
            label = fields.get("description") or "event"
            _add(marks, _mark(name, label, onset, fields.get("duration", "")), name)
    namer = options.stage_namer(name)
    read = MarkFile.named_by(namer, namer.name(marks), "EDFbrowser XML.")
    return moved_to_recording(read, start, options)
