"""The upload box and the import table."""

from http.client import HTTPConnection

from playwright.sync_api import expect

from tests.browser.driving import Table, choose, enter, press, upload, upload_folder, visit
from tests.builders import edf_bytes, noise


def in_new_project(page, server, name):
    workspace = server.opened
    project = workspace.projects.create(name)
    visit(page, server.url(project=project.id))
    return workspace.in_project(project.id)


def test_a_folder_of_namesakes_is_matched_and_its_codes_are_shown_first(
    page, server, write, tmp_path
):
    for person, code in ((1, "2"), (2, "5")):
        write(f"lab/p{person}/night.edf", edf_bytes([("C3", "uV", noise(90, seed=person))]))
        write(f"lab/p{person}/hypnogram.txt", f"0\n{code}\n{code}\n")
    workspace = in_new_project(page, server, "Namesakes")
    upload_folder(page, tmp_path / "lab")
    table = Table(page, "import")
    table.expect_rows(4)
    expect(table.cell(1, "Status")).to_contain_text("Needs an answer")
    enter(page, "Epoch length (s)", "30")
    choose(page, "Stage codes", "rk")
    expect(page.get_by_text("Stage codes: 0 → W")).to_be_visible()
    press(page, "Save 2 ready files")
    expect(page.get_by_text("Saved 2 sets of marks")).to_be_visible()
    last_stages = {}
    for entry in workspace.recordings.all():
        last_stages[entry.folder] = (
            workspace.recordings.opened(entry.name).hypnogram.marks[-1].label
        )
    assert last_stages == {"p1": "N2", "p2": "R"}


def test_a_rate_is_given_and_corrected_and_one_of_two_readings_is_chosen(page, server, write):
    signal = write("nap.txt", "\n".join(map(str, noise(90, seed=5).ravel())))
    stages = write("nap.csv", "onset,duration,first,second\n0,30,W,W\n30,30,N1,N2\n60,30,N2,R\n")
    workspace = in_new_project(page, server, "Readings")
    upload(page, [signal, stages])
    page.get_by_label("Sampling rate (Hz)").fill("200")
    press(page, "Add at this rate")
    press(page, "One recording", "tab")
    enter(page, "Correct the sampling rate (Hz)", "100")
    assert workspace.recordings.signal("nap.txt").duration_s == 90
    page.get_by_role("radiogroup").get_by_text("second").click()
    press(page, "Save 1 ready file")
    saved = workspace.recordings.opened("nap.txt").hypnogram.marks
    assert [mark.label for mark in saved] == ["W", "N2", "R"]


def test_a_file_over_the_limit_is_refused_and_leaves_nothing(start_server):
    server = start_server(STREAMLIT_SERVER_MAX_UPLOAD_SIZE="1")
    answers = []
    for position, size in enumerate([1 << 20, (1 << 20) + 1]):
        connection = HTTPConnection("127.0.0.1", server.port)
        connection.request("PUT", f"/api/uploads/0123456789ab/{position}", bytes(size))
        answers.append(connection.getresponse().status)
        connection.close()
    assert answers == [204, 400]
    assert [path.name for path in server.workspace.glob("files/*/*")] == ["0"]
