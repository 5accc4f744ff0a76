"""The task of classifying trials."""

from eegcore.detection.tasks.trials.task import TrialTask

__all__ = ["TrialTask"]
