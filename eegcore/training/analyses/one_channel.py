"""The whole run again on the most central channel alone."""

from typing import ClassVar

from eegcore.data.electrodes import distance_from_centre
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow


class OneChannel(Analysis):
    name: ClassVar[str] = "one-channel"
    title: ClassVar[str] = "One channel against all"

    def rows(self, experiment: Experiment) -> list[TableRow]:
        channels = experiment.plan.channels
        if len(channels) < 2:
            return []
        role = min(channels, key=distance_from_centre)
        with_all = experiment.scores(experiment.tested())
        with_one = experiment.rescored({}, only_role=role)
        return [
            {"channels": "All", **with_all.metrics()},
            {"channels": channels[role] or role, **with_one.metrics()},
        ]
