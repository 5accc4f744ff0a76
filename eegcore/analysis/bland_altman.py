"""The agreement of a detector's figure with a scorer's, over subjects (Bland and Altman 1986)."""

from dataclasses import dataclass

import pandas as pd

from eegcore.analysis.findings import Findings

_LIMIT_SDS = 1.96
MIN_SUBJECTS = 3


@dataclass(frozen=True)
class BlandAltman:
    """A row for each subject. A difference is the detector's figure less the scorer's."""

    table: pd.DataFrame

    @property
    def bias(self) -> float:
        return float(self.table["difference"].mean())

    @property
    def limits(self) -> tuple[float, float] | None:
        """The 95% limits of agreement, where there are enough subjects."""
        if len(self.table) < MIN_SUBJECTS:
            return None
        reach = _LIMIT_SDS * float(self.table["difference"].std())
        return self.bias - reach, self.bias + reach


def bland_altman(findings: Findings, scorer: str, measure: str) -> BlandAltman:
    """A subject's recordings are averaged first, since they are not independent."""
    pairs = findings.pairs
    pairs = pairs[(pairs["scorer"] == scorer) & (pairs["measure"] == measure)]
    pairs = pairs.assign(
        subject=pairs["recording"].map(findings.subjects),
        group=pairs["recording"].map(findings.groups),
        by_detector=pairs["by_detector"] * pairs["weight"],
        by_scorer=pairs["by_scorer"] * pairs["weight"],
    )
    table = pairs.groupby("subject", as_index=False).agg(
        group=("group", lambda groups: " and ".join(sorted(set(groups)))),
        recordings=("weight", "size"),
        by_detector=("by_detector", "sum"),
        by_scorer=("by_scorer", "sum"),
        weight=("weight", "sum"),
        was_trained_on=("was_trained_on", "any"),
    )
    weights = table.pop("weight")
    table["by_detector"] /= weights
    table["by_scorer"] /= weights
    table["mean"] = (table["by_detector"] + table["by_scorer"]) / 2
    table["difference"] = table["by_detector"] - table["by_scorer"]
    return BlandAltman(table.assign(measure=measure, scorer=scorer))
