"""Projects, the table of runs, and what the Train page remembers."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from eegcore.training.train import Request
from eegcore.workspace import Workspace, work
from tests.browser.driving import (
    Table,
    Viewer,
    choose,
    enter,
    names,
    plot,
    press,
    quicken,
    settle,
    stop_run,
    visit,
)
from tests.builders import QUICK

RELEASED = Path(__file__).parents[1] / "fixtures" / "v1" / "workspace"
PEOPLE = ["p1.edf", "p2.edf", "p3.edf"]


@pytest.fixture(scope="module")
def server(start_server, people):
    """A released workspace with its run 1, a project with run 2, and one whose run 3 failed."""

    def prepare(workspace):
        shutil.rmtree(workspace.folder)
        shutil.copytree(RELEASED, workspace.folder)
        workspace = Workspace(workspace.folder)
        lab = workspace.in_project(workspace.projects.create("Lab *study*").id)
        lab.imports.add([people], trusted=True)
        lab.runs.train(PEOPLE, Request("events", ["spindle"], "ann", seed=7, settings=QUICK))
        lab.runs.wait()
        faulty = workspace.in_project(workspace.projects.create("Faulty").id)
        faulty.imports.add([people.with_name("p1.edf")])
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(work, "run_request", lambda *_: 1 / 0)
            faulty.runs.train(["p1 (2).edf"], Request("events", ["spindle"]))
            faulty.runs.wait()

    return start_server(prepare)


def navigation(page):
    return page.locator(".st-key-navigation")


def go(page, title):
    navigation(page).get_by_role("link", name=title).click()
    settle(page)


def test_an_address_opens_the_project_that_it_belongs_to(page, server):
    visit(page, server.url("results", run=2))
    expect(navigation(page)).to_contain_text("Lab *study*")
    go(page, "Recordings")
    Table(page, "recordings").expect_rows(3)
    viewer = Viewer(page, server.url("viewer", recording="night.edf"))
    expect(navigation(page)).to_contain_text("My project")
    expect(viewer.root).not_to_contain_text("p1.edf")
    go(page, "Runs")
    Table(page, "runs").expect_rows(1)
    expect(Table(page, "runs").cell(0, "Name")).to_have_text("events, spindle, annotations")


def test_a_project_is_created_filled_renamed_and_deleted(page, server):
    visit(page, server.url(project=1))
    press(page, "My project")
    enter(page, "Name of a new project", "Pilot")
    expect(page.get_by_role("heading", name="Pilot")).to_be_visible()
    expect(page.get_by_text("This project is empty")).to_be_visible()
    press(page, "Synthetic samples", "tab")
    press(page, "Motor imagery")
    expect(page.get_by_role("heading", name="Synthetic motor imagery")).to_be_visible()
    go(page, "Train")
    page.get_by_label("Label", exact=True).click()
    expect(page.get_by_role("option")).to_have_text([re.compile(r"^T\d$")] * 3)
    page.keyboard.press("Escape")

    press(page, "Synthetic motor imagery")
    press(page, "Pilot", "link")
    press(page, "Rename")
    enter(page, "Name of this project", "Second pilot")
    expect(navigation(page)).to_contain_text("Second pilot")
    page.keyboard.press("Escape")
    press(page, "Delete the project")
    press(page, "Yes, delete")
    expect(navigation(page)).not_to_contain_text("pilot")
    assert "Second pilot" not in [project.name for project in server.opened.projects.all()]


def test_a_run_is_renamed_repeated_stopped_and_deleted_from_the_table(page, server):
    visit(page, server.url("runs", project=2))
    table, score = Table(page, "runs"), server.opened.runs.get(2).result().scores.f1
    expect(table.cell(0, "Score")).to_contain_text(f"F1 {score:.2f}")
    expect(table.cell(0, "Data")).to_have_text("3 recordings, spindle, by ann")
    table.edit(0, "Name", "First <try>")
    assert server.opened.runs.get(2).name == "Run 2: First <try>"

    table.click(0, "Repeat")
    expect(page.get_by_text("Changed from the recipe")).to_contain_text("Population size: 20")
    quicken(page, "100000")
    press(page, "Start training")
    expect(page.get_by_text("The best formula so far")).to_be_in_viewport()
    plot(page, lambda traces: traces[0]["points"] > 1)
    stop_run(page)
    expect(page.get_by_role("link", name="See the results")).to_be_visible()
    plot(page, lambda traces: traces[0]["points"] > 1)
    request = server.opened.runs.get(4).request
    assert (request["seed"], request["scorer"], request["recordings"]) == (7, "ann", PEOPLE)

    go(page, "Runs")
    expect(table.cell(0, "State")).to_have_text("Stopped")
    folder = server.opened.runs.get(4).folder
    table.click(0, "Delete")
    press(page, "Yes, delete")
    table.expect_rows(1)
    assert not folder.exists()
    table.click(0, "Open")
    expect(page).to_have_url(re.compile(r"/results\?run=2"))


def test_train_remembers_its_choices_and_a_finished_run_keeps_its_folds(page, new_page, server):
    visit(page, server.url("train", project=1))
    choose(page, "Label", "k-complex")
    quicken(page, "17")
    page.mouse.wheel(0, 2000)
    expect(navigation(page)).to_be_in_viewport()
    later = new_page()
    visit(later, server.url("train", project=1))
    expect(later.get_by_label("Label", exact=True)).to_have_value("k-complex")
    expect(later.get_by_text("Changed from the recipe")).to_contain_text("Generations: 17")
    press(later, "Reset the settings")
    expect(later.get_by_text("Changed from the recipe")).to_have_count(0)

    visit(page, server.url("train", run=2))
    traces = plot(page, lambda traces: "Best in other folds" in names(traces))
    assert traces[-1]["points"] > 2 * traces[0]["points"]


def test_a_run_that_failed_on_a_bug_says_where_its_traceback_is(page, server):
    visit(page, server.url("runs", project=3))
    expect(Table(page, "runs").cell(0, "State")).to_have_text("Failed")
    Table(page, "runs").click(0, "Open")
    expect(page.get_by_text("The traceback is in")).to_contain_text(
        str(server.opened.runs.get(3).log)
    )


def test_streamlit_offers_no_stop_button_of_its_own(page, server):
    visit(page, server.url("runs", project=1))
    with closing(sqlite3.connect(server.opened.database.path, isolation_level=None)) as db:
        # The next page's script waits for this lock, which is when Streamlit shows its button.
        db.execute("BEGIN EXCLUSIVE")
        navigation(page).get_by_role("link", name="Recordings").click()
        expect(page.get_by_test_id("stStatusWidget").locator("button")).to_be_attached()
        assert page.get_by_role("button", name="Stop").count() == 0
    settle(page)


def test_a_scorer_who_stopped_early_is_found_and_cured_in_one_click(page, server, people):
    workspace = server.opened.in_project(server.opened.projects.create("Early").id)
    names = workspace.imports.add([people], trusted=True).recordings
    marks = workspace.marks.by_scorer(names[0])["ann"].where(lambda mark: mark.end_s < 200)
    workspace.marks.add(names[0], "ann", marks, replace=True)
    visit(page, server.url("train", project=workspace.project.id))
    choose(page, "Scorer", "ann")
    press(page, "Use only the first")
    expect(page.get_by_role("button", name="Use only the first")).to_have_count(0)
    until_s = {x.scorer: x.scored_until_s for x in workspace.marks.layers(names[0])}
    assert marks.ends_s.max() <= until_s["ann"] < 260


def test_the_seizure_sample_starts_on_its_recipe_with_its_unmarked_recording(page, server):
    visit(page, server.url())
    press(page, "Synthetic samples", "tab")
    press(page, "Seizures in long recordings")
    go(page, "Train")
    expect(page.get_by_label("Recipe", exact=True)).to_have_value("seizures")
    expect(page.get_by_text("It is not an alarm")).to_be_visible()
    expect(page.get_by_placeholder("All 5; or choose some")).to_be_visible()
    expect(page.get_by_text("Checking the study")).to_have_count(0)
    expect(page.get_by_role("button", name="Start training")).to_be_enabled()
