// Putting the viewer together, for the recording and the place that the address names.

import { listenToKeys } from "./commands.js";
import { el } from "./dom.js";
import { Editor } from "./editor.js";
import { commonestLabel } from "./marks.js";
import { overviewStrip } from "./overview.js";
import { startPaging } from "./pager.js";
import { panel } from "./panel.js";
import { listenToPointer } from "./pointer.js";
import { Review } from "./review.js";
import { Server } from "./server.js";
import { gridOffset } from "./time.js";
import { toolbar } from "./toolbar.js";
import { Viewer } from "./viewer.js";
import { whyLine } from "./why.js";

const POLL_MS = 3000;
const LINK_PRECISION_S = 0.002;
const GREETING = "Arrow keys turn the page. Drag to mark. Press ? for all the keys.";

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
    const library = await server.ask("library", { recording: query.get("recording") });
    const recording = query.get("recording") ?? library.recordings[0];
    const info = await server.ask("facts", { recording });
    if (!root.isConnected) return;
    viewer?.closed.abort();
    viewer = new Viewer(server, library, recording, info, base);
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
  const traces = el("div", { className: "ev-main" });
  traces.append(viewer.canvas, whyLine(viewer), overviewStrip(tools));
  const body = el("div", { className: "ev-body" });
  body.append(traces, panel(tools, detector ? "Detector" : "Marks"));
  delete root.dataset.startS;
  root.replaceChildren(toolbar(tools, open), body, viewer.message);
  followSurroundings(viewer, editor, root);
  startPaging(viewer, root);
  listenToKeys(tools);
  listenToPointer(tools);
  const start = query.has("t") ? Number(query.get("t")) || 0 : gridOffset(viewer.epochs);
  viewer.setTemporary(query.has("modes") ? { levels: "emd", bandCount: 0 } : {}, start);
  viewer.say(viewer.info.warnings[0] ?? GREETING);
  await viewer.loadLayers();
  viewer.defaults.label = commonestLabel(viewer.layers) ?? viewer.defaults.label;
  if (viewer.defaults.label !== viewer.settings.label) viewer.set({});
  if (detector) await viewer.useDetector(detector);
  await followAddress(tools, query);
}

/** Select the mark that the address names, or start the review that it asks for. @param {Tools} tools @param {URLSearchParams} query */
async function followAddress({ viewer, review }, query) {
  const [onset, duration] = (query.get("mark") ?? "").split(",").map(Number);
  const wantsReview = Boolean(viewer.detector) && query.has("review");
  if (!(duration >= 0)) return wantsReview ? review.start() : undefined;
  const placed = linkedMark(viewer, onset, duration);
  const isCandidate = placed.layer.isDetector && viewer.detection?.hasScoreTrace;
  if (isCandidate && (wantsReview || viewer.detection?.poolsChannels)) {
    return review.startAt(placed.mark);
  }
  if (!query.has("t") || viewer.isTooThin(placed.mark)) viewer.reveal(placed.mark);
  viewer.select(placed);
  if (wantsReview) await review.start();
}

/** The mark with these times, the detector's before a scorer's. @param {Viewer} viewer @param {number} onset @param {number} duration @returns {Placed} */
function linkedMark(viewer, onset, duration) {
  const distance = (/** @type {Mark} */ mark) =>
    Math.abs(mark.onset - onset) + Math.abs(mark.duration - duration);
  for (const layer of viewer.allLayers.toReversed()) {
    const mark = layer.marks.find((candidate) => distance(candidate) < LINK_PRECISION_S);
    if (mark) return { layer, mark };
  }
  const layer = { scorer: "", colour: "", isReview: false, marks: [] };
  return { layer, mark: { onset, duration, label: "", channel: null } };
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
  let width = 0;
  const sizes = new ResizeObserver(() => {
    if (viewer.canvas.clientWidth !== width) viewer.tell("marks");
    width = viewer.canvas.clientWidth;
    viewer.tell("view");
  });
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
