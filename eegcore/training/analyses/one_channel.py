"""The whole run again on the most central channel alone."""

from typing import ClassVar

from eegcore.data.electrodes import distance_from_centre
from eegcore.detection.task import Json
from eegcore.training.analysis import Analysis, figures
from eegcore.training.experiment import Experiment
from eegcore.training.jobs import records_of


class OneChannel(Analysis):
    name: ClassVar[str] = "one-channel"
    title: ClassVar[str] = "One channel against all"

    def rows(self, experiment: Experiment) -> list[Json]:
        channels = experiment.plan.channels
        if len(channels) < 2:
            return []
        role = min(channels, key=distance_from_centre)
        records = records_of([result for _, result in experiment.tested()])
        return [
            {"channels": "All"} | figures(experiment.plan.recipe.make_task().scores(records)),
            {"channels": channels[role] or role} | figures(experiment.rescored({}, only_role=role)),
        ]
