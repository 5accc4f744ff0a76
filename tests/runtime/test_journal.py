from eegcore.runtime.journal import Journal
from eegcore.runtime.progress import Generation


def test_a_later_phase_still_shows_the_fits_but_does_not_count_them(tmp_path):
    journal = Journal(tmp_path)
    halfway = Generation(5, 10, "AUC", 0.9, 0.8, None, 7, "x")
    journal.keep_only("this run")
    journal.begin("Searching", 2, names=["first", "second"])
    journal.monitor(1, [])(halfway)
    assert (journal.progress().done, journal.progress().running) == (0.5, ("second",))
    journal.begin("Analysing", 3)
    progress = journal.progress()
    assert (progress.fits, progress.done, progress.running) == ({"second": [halfway]}, 0, ())
