// The controls above the traces.

import { SCALES_UV, savePicture, stepMark, toggleKeys, turn, useTool } from "./commands.js";
import { button, checkbox, el, input, labelled, row, select } from "./dom.js";
import { saveScorer } from "./settings.js";
import { clockText, EPOCH_S, parseTime } from "./time.js";
import { LENGTHS_S } from "./viewer.js";

/** @type {[string, number[]][]} */
const FILTERS = [
  ["High-pass", [0.1, 0.3, 0.5, 1, 5, 10]],
  ["Low-pass", [15, 20, 35, 70, 100]],
  ["Notch", [50, 60]],
];

/** @param {import("./commands.js").Tools} tools @param {(recording: string) => unknown} open */
export function toolbar(tools, open) {
  const { viewer } = tools;
  const place = el("span", { className: "ev-place" });
  const bar = el("div", { className: "ev-toolbar" });
  viewer.on("controls", () => bar.replaceChildren(moving(tools, open, place), showing(viewer)));
  viewer.on("painted", () => {
    const start = viewer.page?.start ?? 0;
    const epoch = Math.floor((start - viewer.gridS) / EPOCH_S + 1e-6) + 1;
    const epochs = Math.ceil((viewer.facts.durationS - viewer.gridS) / EPOCH_S);
    place.textContent = `${clockText(viewer.facts, start)} · epoch ${epoch} of ${epochs}`;
  });
  return bar;
}

/** @param {import("./commands.js").Tools} tools @param {(recording: string) => unknown} open @param {HTMLElement} place */
function moving({ viewer, editor, root }, open, place) {
  const { settings } = viewer;
  /** @param {string} text */
  function goTo(text) {
    const time = parseTime(viewer.facts, text, viewer.gridS);
    if (time !== null && time < viewer.facts.durationS) viewer.go(time);
    else
      viewer.say(
        `'${text}' is not in this recording. Give a time as 23:15, e120 for an epoch, or seconds.`,
        true,
      );
    viewer.tell("controls");
  }
  /** @param {string} name */
  function scoreAs(name) {
    viewer.scorer = name.replace(/\s+/g, " ") || "me";
    saveScorer(viewer.scorer);
    viewer.tell("marks");
  }
  return row(
    select("Recording", viewer.library.recordings, viewer.recording, open),
    button("◀", "Previous page", () => turn(viewer, -1)),
    button("▶", "Next page", () => turn(viewer, 1)),
    place,
    input("Go to", "", goTo, "23:15 or e120"),
    button("◁", "Previous mark", () => stepMark(viewer, -1)),
    button("▷", "Next mark", () => stepMark(viewer, 1)),
    select(
      "Dragging",
      [
        ["mark", "Drag to mark"],
        ["artefact", "Drag an artefact"],
        ["ruler", "Drag to measure"],
      ],
      viewer.tool,
      (tool) => useTool(viewer, tool),
    ),
    input("Label", settings.label, (label) => viewer.set({ label })),
    labelled("as", input("Scorer", viewer.scorer, scoreAs)),
    button("↶", "Undo", () => editor.undo()),
    button("↷", "Redo", () => editor.redo()),
    button("Picture", "Save the view as a picture", () => savePicture(viewer)),
    button("Keys", "Show the keys", () => toggleKeys(root)),
  );
}

/** @param {Viewer} viewer */
function showing(viewer) {
  const { settings } = viewer;
  const filters = FILTERS.map(([name, edges], i) =>
    select(
      name,
      [[0, `${name} off`], ...edges.map((hz) => titled(hz, `${name} ${hz} Hz`))],
      settings.filters[i],
      (hz) =>
        viewer.set({
          filters: /** @type {Settings["filters"]} */ (settings.filters.with(i, Number(hz))),
        }),
    ),
  );
  return row(
    select(
      "Page length",
      LENGTHS_S.map((s) => titled(s, s < 60 ? `${s} s` : `${s / 60} min`)),
      settings.length,
      (s) => viewer.zoom(Number(s)),
    ),
    select(
      "Scale",
      SCALES_UV.map((uv) => titled(uv, `${uv} µV a row`)),
      settings.scale,
      (uv) => viewer.set({ scale: Number(uv) }),
    ),
    labelled(
      checkbox("Negative up", settings.negativeUp, (negativeUp) => viewer.set({ negativeUp })),
      "Negative up",
    ),
    labelled(
      checkbox("75 µV guides", settings.guides, (guides) => viewer.set({ guides })),
      "75 µV",
    ),
    ...filters,
    el(
      "span",
      { className: "ev-note" },
      "Filters change the display alone, never training or detection.",
    ),
  );
}

/** @param {number} value @param {string} title @returns {[number, string]} */
const titled = (value, title) => [value, title];
