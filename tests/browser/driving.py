"""What a user does with the mouse and keys, for the browser tests."""

import re

from playwright.sync_api import expect

from tests.browser.script_runs import has_script_run_pending
from tests.builders import wait_until

# The margins of the traces on the canvas, as in assets/viewer/paint.js.
LEFT, RIGHT = 132, 58


def settle(page):
    """Wait until every script run that the page asked for has ended, and has been drawn."""
    expect(page.locator(".st-key-navigation")).to_be_visible()
    wait_until(lambda: _is_idle(page) and _is_idle(page))
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    # A widget's code is fetched when it is first needed, and a skeleton holds its place.
    expect(page.get_by_test_id("stSkeleton")).to_have_count(0)


def _is_idle(page):
    # The page's own timers set the pace. So however busy the machine is, a widget has sent its
    # change, and what has arrived has been drawn, before this ends.
    page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done), 60))")
    return not has_script_run_pending(page)


def visit(page, url):
    page.goto(url)
    settle(page)


def press(page, name, role="button"):
    settle(page)
    page.get_by_role(role, name=name).first.click()
    settle(page)


def choose(page, label, option):
    """Pick from a Streamlit select box or multiselect."""
    settle(page)
    boxes = page.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
    box = boxes.filter(has=page.get_by_text(label, exact=True)).first
    is_multiple = box.get_attribute("data-testid") == "stMultiSelect"
    box.locator("input").click()
    box.locator("input").fill(option)
    page.get_by_role("option", name=option).first.click()
    if is_multiple:
        page.keyboard.press("Tab")
    settle(page)


def enter(page, label, text):
    settle(page)
    field = page.get_by_label(label, exact=True).first
    field.fill(text)
    field.press("Enter")
    settle(page)


def upload(page, paths):
    expect(page.locator(".upload")).to_have_attribute("data-ready", "yes")
    page.locator("input[type=file]").set_input_files(paths)
    send_picked_files(page)


def upload_folder(page, folder):
    expect(page.locator(".upload")).to_have_attribute("data-ready", "yes")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a folder").click()
    chooser.value.set_files(folder)
    send_picked_files(page)


def send_picked_files(page):
    page.get_by_role("button", name=re.compile(r"^Add (the file|\d+ files)$")).click()
    expect(page.locator(".upload [role=status]")).to_be_empty()
    settle(page)


def quicken(page, generations="3"):
    settle(page)
    if not page.get_by_label("Generations", exact=True).is_visible():
        page.get_by_text("Expert settings").click()
    enter(page, "Generations", generations)


def stop_run(page):
    page.get_by_role("button", name="Stop", exact=True).click()


class Table:
    """One of the editable tables. It is painted on a canvas, with a copy for screen readers."""

    BUTTONS = ("Open", "Repeat", "Delete", "View", "Check")

    def __init__(self, page, name):
        self.page = page
        self.root = page.locator(f".st-key-{name}-table")
        self.headers = self.root.locator("thead th")

    def cell(self, row, column):
        return self.root.get_by_test_id(f"glide-cell-{self._position(column)}-{row}")

    def expect_rows(self, count):
        expect(self.root.locator("tbody tr")).to_have_count(count)

    def _position(self, column):
        expect(self.headers.get_by_text(column, exact=True)).to_be_attached()
        return self.headers.all_text_contents().index(column)

    def _point_at(self, row, position):
        """Buttons come first in a row, and all have one width."""
        settle(self.page)
        scroller = self.root.locator(".dvn-scroller")
        scroller.scroll_into_view_if_needed()
        box = scroller.bounding_box()
        return box["x"] + 62 * position + 31, box["y"] + 35 * row + 52

    def click(self, row, button):
        self.page.mouse.click(*self._point_at(row, self._position(button)), delay=50)
        settle(self.page)

    def edit(self, row, column, text):
        """Click the row's first cell after its buttons, and go on with the arrow key."""
        wanted = self._position(column)
        first = sum(title in self.BUTTONS for title in self.headers.all_text_contents())
        self.page.mouse.click(*self._point_at(row, first), delay=50)
        for position in range(first, wanted + 1):
            if position > first:
                self.page.keyboard.press("ArrowRight")
            cell = self.root.get_by_test_id(f"glide-cell-{position}-{row}")
            expect(cell).to_have_attribute("aria-selected", "true")
        self.page.keyboard.press("Enter")
        editor = self.page.locator("#portal").locator("textarea, input")
        editor.fill(text)
        editor.press("Enter")
        expect(editor).to_have_count(0)
        # The table sends an edit after a pause, in case more follow.
        self.page.evaluate("new Promise((done) => setTimeout(done, 300))")
        settle(self.page)


def plot(page, holds):
    """Wait until the traces of the page's first chart are such that `holds`, and give them."""
    script = """() => (document.querySelector(".js-plotly-plot")?._fullData ?? [])
        .map((trace) => ({type: trace.type, name: trace.name, points: trace._length}))"""

    def drawn():
        page.wait_for_timeout(100)
        traces = page.evaluate(script)
        return traces if traces and holds(traces) else None

    return wait_until(drawn)


def names(traces):
    return [trace["name"] for trace in traces]


class Viewer:
    def __init__(self, page, url):
        self.page, self.root = page, page.get_by_test_id("eeg-viewer")
        self.canvas = page.get_by_label("Traces", exact=True)
        self.status = self.root.get_by_role("status")
        page.goto(url)
        self.wait()

    def wait(self):
        expect(self.root).to_have_attribute("data-state", "ready")
        self.page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        expect(self.root).to_have_attribute("data-state", "ready")

    def expect_start(self, seconds):
        expect(self.root).to_have_attribute("data-start-s", f"{seconds:g}")
        self.wait()

    def expect_saved(self):
        expect(self.status).to_contain_text("Saved")

    def control(self, name):
        return self.root.get_by_label(name, exact=True)

    def type(self, name, text):
        self.control(name).fill(text)
        self.page.keyboard.press("Enter")

    def tab(self, name):
        self.root.get_by_role("tab", name=name).click()

    def point(self, time_s, down=0.3):
        box = self.canvas.bounding_box()
        start_s, length_s = (
            float(self.root.get_attribute(f"data-{n}-s")) for n in ("start", "length")
        )
        x = box["x"] + LEFT + (time_s - start_s) / length_s * (box["width"] - LEFT - RIGHT)
        return x, box["y"] + down * box["height"]

    def drag(self, from_s, to_s, down=0.3):
        self.page.mouse.move(*self.point(from_s, down))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(to_s, down), steps=3)
        self.page.mouse.up()

    def picture(self):
        self.wait()
        return self.canvas.evaluate("canvas => canvas.toDataURL()")

    def written(self):
        """Every text that the canvas writes when it is painted again."""
        self.wait()
        self.canvas.evaluate(
            """canvas => {
              const pen = canvas.getContext("2d");
              window.written = [];
              pen.fillText = (...all) => {
                window.written.push(all[0]);
                CanvasRenderingContext2D.prototype.fillText.apply(pen, all);
              };
            }"""
        )
        self.page.mouse.move(0, 0)
        self.page.keyboard.press("m")
        self.page.wait_for_function("window.written.length > 0")
        return self.page.evaluate("window.written")
