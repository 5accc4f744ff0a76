// Putting the viewer together, for the recording and the place that the address names.

import { listenToKeys } from "./commands.js";
import { el } from "./dom.js";
import { Editor } from "./editor.js";
import { nightStrip } from "./night.js";
import { startPaging } from "./pager.js";
import { panel } from "./panel.js";
import { listenToPointer } from "./pointer.js";
import { Review } from "./review.js";
import { Server } from "./server.js";
import { whyLine } from "./tab-detector.js";
import { toolbar } from "./toolbar.js";
import { Viewer } from "./viewer.js";

const POLL_MS = 3000;

/** @param {HTMLElement} parent @param {{routes: string, base: string}} paths */
export function mount(parent, { routes, base }) {
  const root = el("div", { className: "ev" });
  root.dataset.testid = "eeg-viewer";
  parent.querySelector(".ev")?.remove();
  parent.append(root);
  const server = new Server(routes);
  /** @type {Viewer | null} */
  let viewer = null;

  /** @param {URLSearchParams} query */
  async function open(query) {
    const library = await server.ask("library");
    const recording = query.get("recording") ?? library.recordings[0];
    const facts = await server.ask("facts", { recording });
    if (!root.isConnected) return;
    viewer?.closed.abort();
    viewer = new Viewer(server, library, recording, facts, base);
    await show(viewer, root, query, (name) => openOrSay(new URLSearchParams({ recording: name })));
  }

  /** @param {URLSearchParams} query */
  function openOrSay(query) {
    return open(query).catch((error) => {
      const back = el("a", { href: base }, "Go to the recordings");
      if (viewer) viewer.say(error.message, true);
      else
        root.replaceChildren(
          el("p", { className: "ev-error", role: "alert" }, error.message),
          back,
        );
    });
  }

  openOrSay(new URLSearchParams(location.search));
  return () => {
    viewer?.closed.abort();
    root.remove();
  };
}

/** @param {Viewer} viewer @param {HTMLElement} root @param {URLSearchParams} query @param {(recording: string) => unknown} open */
async function show(viewer, root, query, open) {
  const editor = new Editor(viewer);
  const tools = { viewer, editor, review: new Review(viewer, editor), root };
  const detector = query.get("detector") ?? "";
  const left = el(
    "div",
    { className: "ev-main" },
    viewer.canvas,
    whyLine(viewer),
    nightStrip(viewer),
  );
  const body = el(
    "div",
    { className: "ev-body" },
    left,
    panel(tools, detector ? "Detector" : "Marks"),
  );
  delete root.dataset.startS;
  root.replaceChildren(toolbar(tools, open), body, viewer.message);
  followSurroundings(viewer, editor, root);
  startPaging(viewer, root);
  listenToKeys(tools);
  listenToPointer(tools);
  if (query.has("modes")) viewer.settings.levels = "emd";
  viewer.tell("controls");
  viewer.go(Number(query.get("t")) || 0);
  viewer.say(
    viewer.facts.warnings[0] ?? "Arrow keys turn the page. Drag to mark. Press ? for all the keys.",
  );
  await viewer.loadLayers();
  viewer.tell("marks");
  if (detector) await viewer.useDetector(detector);
  const [onset, duration] = (query.get("mark") ?? "").split(",").map(Number);
  const layer = viewer.detections ?? { scorer: "", colour: "", isReview: false, marks: [] };
  if (duration >= 0) viewer.select({ layer, mark: { onset, duration, label: "", channel: null } });
  if (detector && query.has("review")) await tools.review.start();
}

/** Keep up with the theme, the window's size and other tabs' edits. @param {Viewer} viewer @param {Editor} editor @param {HTMLElement} root */
function followSurroundings(viewer, editor, root) {
  function readTheme() {
    const style = getComputedStyle(root);
    const theme = { ink: style.color, paper: style.backgroundColor, accent: style.accentColor };
    if (JSON.stringify(theme) === JSON.stringify(viewer.theme)) return;
    viewer.theme = theme;
    viewer.tell("marks", "paint");
  }
  readTheme();
  const sizes = new ResizeObserver(() => viewer.tell("marks", "view"));
  sizes.observe(viewer.canvas);
  const timer = setInterval(() => {
    readTheme();
    // A server that is away is reported by the next page or edit.
    if (!document.hidden && !editor.pending) viewer.loadLayers().catch(() => {});
  }, POLL_MS);
  const { signal } = viewer.closed;
  window.addEventListener("beforeunload", (event) => editor.pending && event.preventDefault(), {
    signal,
  });
  signal.addEventListener("abort", () => {
    sizes.disconnect();
    clearInterval(timer);
  });
}
