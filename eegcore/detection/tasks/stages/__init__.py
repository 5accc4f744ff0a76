"""The task of staging sleep."""

from eegcore.detection.tasks.stages.task import Stages

__all__ = ["Stages"]
