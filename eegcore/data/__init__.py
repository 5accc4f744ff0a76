"""Small immutable values that every other layer shares."""

from eegcore.data.errors import EegcoreError
from eegcore.data.feature_table import FeatureTable, Input, Windows
from eegcore.data.hypnogram import Hypnogram
from eegcore.data.marks import Mark, Marks
from eegcore.data.recording import Channel, Recording
from eegcore.data.spans import Spans
from eegcore.data.study import Study, StudyRow

__all__ = [
    "Channel",
    "EegcoreError",
    "FeatureTable",
    "Hypnogram",
    "Input",
    "Mark",
    "Marks",
    "Recording",
    "Spans",
    "Study",
    "StudyRow",
    "Windows",
]
