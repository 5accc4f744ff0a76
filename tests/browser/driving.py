"""What a user does with the mouse and keys, for the browser tests."""

from playwright.sync_api import expect

from tests.builders import wait_until

# The margins of the traces on the canvas, as in assets/viewer/paint.js.
LEFT, RIGHT = 132, 58


def settle(page):
    """Wait until the page's script has run to its end, and stays so."""
    app = page.get_by_test_id("stApp")
    expect(page.locator(".st-key-navigation")).to_be_visible()
    for _ in range(2):
        page.wait_for_timeout(200)
        expect(app).to_have_attribute("data-test-script-state", "notRunning")


def visit(page, url):
    page.goto(url)
    settle(page)


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    settle(page)


def choose(page, label, option):
    """Pick from a Streamlit select box or multiselect."""
    box = page.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
    own = box.filter(has=page.get_by_text(label, exact=True)).first
    own.locator("input").click()
    own.locator("input").fill(option)
    page.get_by_role("option", name=option).first.click()
    if own.get_attribute("data-testid") == "stMultiSelect":
        page.keyboard.press("Tab")
    settle(page)


def enter(page, label, text):
    page.get_by_label(label, exact=True).first.fill(text)
    page.keyboard.press("Enter")
    settle(page)


def upload(page, paths):
    page.locator("input[type=file]").set_input_files(paths)
    press(page, "Add the file" if len(paths) == 1 else f"Add {len(paths)} files")


def quicken(page, generations="3"):
    page.get_by_text("Expert settings").click()
    enter(page, "generations", generations)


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
