"""The stage names, which the readers of signals share, are in `eegcore.formats.stage_names`."""

from eegcore.formats.stage_names import CODE_TABLES, code_table, with_stage_names

__all__ = ["CODE_TABLES", "code_table", "with_stage_names"]
