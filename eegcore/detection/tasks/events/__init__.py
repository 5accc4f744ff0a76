"""The task of finding marked waveforms."""

from eegcore.detection.tasks.events.task import Events

__all__ = ["Events"]
