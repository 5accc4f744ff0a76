"""Lists of marks or stages in the layouts of DREAMS, Elan and Visbrain."""

import re
from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Hypnogram
from eegcore.formats import limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.stage_names import ELAN_CODES
from eegcore.formats.stage_words import stage_named
from eegcore.formats.tables import no_header, text_table
from eegcore.formats.text import folded, number, plain_text

_DREAMS_TITLE = re.compile(r"\s*\"?\[([^\[\]_/\n]+)_([^\[\]/\n]+)(?:/([^\[\]\n]*))?\]")
_DREAMS_LABELS = {"spindles": "spindle", "kcomplexes": "k-complex", "k complexes": "k-complex"}
_NAME_AND_VALUE = re.compile(r"(\w+)[ \t]+(\S+)")
_DESCRIPTION_BYTES = 4096


def read_dreams(text: str, name: str) -> MarkFile | None:
    """Read onsets and durations under a line such as `[vis1_Spindles/C3-A1]`."""
    title = _DREAMS_TITLE.match(text)
    if not title:
        return None
    scorer, event, channel = title.groups()
    table = text_table(text[title.end() :].replace("\t", " ").strip('"'), name, no_header)
    if table.width not in (0, 2):
        raise EegcoreError(f"Each row of '{name}' should have an onset and a duration.")
    read = marks_of_table(table, MarkOptions(columns={"onset": 0, "duration": 1}))
    label = _DREAMS_LABELS.get(folded(event), event)
    marks = read.marks.with_fields(label=label, channel=channel or None)
    return MarkFile(marks, scorer=scorer, layout="DREAMS marks: onsets and durations in seconds.")


def read_elan(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Read a code for each epoch, under lines such as `time_base 30`."""
    head, found, body = text.partition("epoch_list")
    if not found or "time_base" not in head:
        return None
    header = dict(_NAME_AND_VALUE.findall(head))
    epoch_s, cells = number(header.get("time_base", "")), body.split()
    if epoch_s is None or epoch_s <= 0:
        raise EegcoreError(f"'{name}' has no usable time_base. Give its epoch length there.")
    limits.check_count(name, len(cells), limits.MARKS, "epochs")
    claimed = number(header.get("epoch_nb", ""))
    warnings: tuple[str, ...] = ()
    if claimed is not None and claimed != len(cells):
        warnings = (f"It claims {claimed:.0f} epochs and holds {len(cells)}; all were kept.",)
    namer = options.stage_namer(name)
    marks = Hypnogram.from_epochs(namer.decode(cells, ELAN_CODES), epoch_s).marks
    return MarkFile.named_by(namer, marks, f"An Elan hypnogram in {epoch_s:g} s epochs.", warnings)


def read_visbrain(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Read each stage with the time at which it ends, under lines such as `*Duration_sec`."""
    if not re.search(r"^\"?\*(Duration_sec|Datafile)", text[:2000], re.MULTILINE | re.IGNORECASE):
        return None
    body = re.sub(r"^(\"?\*|Stage\W+Time).*", "", text, flags=re.MULTILINE | re.IGNORECASE)
    table = text_table(body, name, no_header)
    if table.width != 2:
        raise EegcoreError(f"Each row of '{name}' should have a stage and its end.")
    return marks_of_table(table, replace(options, columns={"stage": 0, "end": 1}))


def with_description(path: Path, options: MarkOptions) -> MarkOptions:
    """Visbrain keeps a code list's epoch length and codes in `NAME_description.txt`."""
    described = path.with_name(f"{path.stem}_description.txt")
    if not described.is_file() or described.stat().st_size > _DESCRIPTION_BYTES:
        return options
    values = dict(_NAME_AND_VALUE.findall(plain_text(described.read_bytes(), described.name)))
    codes = [f"{code}={name}" for name, code in values.items() if stage_named(name, alone=True)]
    epoch_s = options.epoch_s or number(values.get("time", ""))
    return replace(options, epoch_s=epoch_s, codes=options.codes or ";".join(codes) or None)
