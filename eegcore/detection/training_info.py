"""What a detector's file says of how it was trained. It names no file and no person."""

from pydantic import Field, JsonValue

from eegcore.scoring.results import Figures, Result


class HeldOut(Figures):
    """The cross-validated metrics, and a sentence on what was held out."""

    meaning: str = ""


class TrainingInfo(Result):
    """`checksums` are of the training signals, and `inherited` of those of earlier detectors.

    `landmarks` are a few hashes of the samples of both, by which a copy in another file is known.
    `ignored_columns` are those of the feature tables that held the answer.
    """

    checksums: list[str] = Field(default_factory=list)
    recordings: int | None = None
    people: int | None = None
    labelled_s: int | None = None
    seed: int | None = None
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    held_out: HeldOut | None = None
    inherited: list[str] = Field(default_factory=list)
    landmarks: list[int] = Field(default_factory=list)
    ignored_columns: list[str] = Field(default_factory=list)
    credit: str = ""

    @property
    def seen(self) -> set[str]:
        """The checksums of all the signals that have shaped the detector."""
        return {*self.checksums, *self.inherited}
