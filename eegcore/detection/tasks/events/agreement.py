"""How well scorers agree with each other on events."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import combinations

from eegcore.dataset.entries import Scoring, is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.task import Json
from eegcore.scoring.events import Counts, match


def agreement(scorings: dict[str, Scoring], selection: ChannelSelection) -> list[Json]:
    independent = {scorer: own for scorer, own in scorings.items() if not is_review(scorer)}
    return [
        {
            "scorers": [first, second],
            "counts": astuple(
                match(b.marks, a.marks, a.scored & b.scored & selection.opened.spans).counts
            ),
        }
        for (first, a), (second, b) in combinations(sorted(independent.items()), 2)
    ]


def pooled_agreement(facts: Sequence[Json]) -> list[Json]:
    pooled: dict[tuple[str, ...], Counts] = {}
    for pair in (pair for own in facts for pair in own["agreement"]):
        scorers = tuple(pair["scorers"])
        pooled[scorers] = pooled.get(scorers, Counts()) + Counts(*pair["counts"])
    return [{"scorers": list(scorers), "f1": counts.f1} for scorers, counts in pooled.items()]
