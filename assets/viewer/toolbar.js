// The controls above the traces, and the notices of what was fitted or left out.

import { savePicture, stepMark, toggleKeys, undo, useTool } from "./commands.js";
import { button, checkbox, el, input, labelled, row, select, titled } from "./dom.js";
import { saveScorer } from "./settings.js";
import { pageLengths, scales, sortedSet } from "./steps.js";
import { clockText, epochNumber, parseTime } from "./time.js";

const HIGH_PASS_HZ = [0, 0.1, 0.3, 0.5, 1, 5, 10, 30, 80];
const LOW_PASS_HZ = [0, 15, 20, 35, 70, 100, 250, 500];
const NOTCH_HZ = [0, 50, 60];
/** @type {Record<string, string>} */
const KIND_NAMES = { eeg: "EEG", emg: "EMG", ecg: "ECG" };
const FILTER_NOTE = "Filters change the display alone, never training or detection.";
const TOOLS = [
  titled("mark", "Drag to mark"),
  titled("artefact", "Drag an artefact"),
  titled("ruler", "Drag to measure"),
];
const DECOMPOSITIONS = [
  titled("", "No decomposition"),
  titled("dwt", "Wavelet levels"),
  titled("emd", "Intrinsic modes"),
];

/** @param {Tools} tools @param {(recording: string) => unknown} open */
export function toolbar(tools, open) {
  const { viewer } = tools;
  const place = el("span", { className: "ev-place" });
  const bar = el("div", { className: "ev-toolbar" });
  const filtered = { kind: "eeg" };
  viewer.on("controls", () =>
    bar.replaceChildren(
      row(...navigation(tools, open, place), ...editing(tools)),
      row(...scaling(viewer), ...filtering(viewer, filtered), decomposition(viewer)),
      notices(viewer),
    ),
  );
  viewer.on("painted", () => {
    const { info, epochs, page } = viewer;
    if (!page) return;
    const time = clockText(info, page.start, page.length < 1 ? 2 : 0);
    const epoch = epochNumber(epochs, viewer.isPainted ? viewer.epochOnset : page.start);
    place.textContent = `${time} · epoch ${epoch} of ${epochNumber(epochs, info.durationS - 1e-3)}`;
  });
  return bar;
}

/** @param {Tools} tools @param {(recording: string) => unknown} open @param {HTMLElement} place */
function navigation(tools, open, place) {
  const { viewer } = tools;
  /** @param {string} text */
  function goTo(text) {
    const time = parseTime(viewer.info, viewer.epochs, text);
    const cure = "Give a time as 23:15, e120 for an epoch, or seconds.";
    if (time !== null && time < viewer.info.durationS) viewer.go(time);
    else viewer.say(`'${text}' is not in this recording. ${cure}`, true);
    viewer.tell("controls");
  }
  return [
    select("Recording", viewer.library.recordings, viewer.recording, open),
    button("◀", "Previous page", () => viewer.turn(-1)),
    button("▶", "Next page", () => viewer.turn(1)),
    place,
    input("Go to", "", goTo, "23:15 or e120"),
    button("◁", "Previous mark", () => stepMark(tools, -1)),
    button("▷", "Next mark", () => stepMark(tools, 1)),
  ];
}

/** @param {Tools} tools */
function editing(tools) {
  const { viewer, editor } = tools;
  /** @param {string} name */
  function scoreAs(name) {
    viewer.scorer = name.replace(/\s+/g, " ") || "me";
    saveScorer(viewer.scorer);
    viewer.tell("marks");
  }
  return [
    select("Dragging", TOOLS, viewer.tool, (tool) => useTool(viewer, tool)),
    input("Label", viewer.settings.label, (label) => viewer.set({ label })),
    labelled("as", input("Scorer", viewer.scorer, scoreAs)),
    button("↶", "Undo", () => viewer.attempt(undo(tools))),
    button("↷", "Redo", () => editor.redo()),
    button("Picture", "Save the view as a picture", () => savePicture(viewer)),
    button("Keys", "Show the keys", () => toggleKeys(tools)),
  ];
}

/** @param {Viewer} viewer */
function scaling(viewer) {
  const { settings } = viewer;
  const unit = viewer.info.opening.scales[0]?.unit ?? "units";
  const lengths = pageLengths(viewer).map((s) => titled(s, s < 120 ? `${s} s` : `${s / 60} min`));
  const sizes = scales(viewer).map((size) => titled(size, `${size} ${unit} a row`));
  const controls = [
    select("Page length", lengths, settings.length, (length) => viewer.zoom(Number(length))),
    select("Scale", sizes, settings.scale, (size) => viewer.set({ scale: Number(size) })),
    labelled(
      checkbox("Negative up", settings.negativeUp, (negativeUp) => viewer.set({ negativeUp })),
      "Negative up",
    ),
  ];
  if (unit !== "µV") return controls;
  const guides = checkbox("75 µV guides", settings.guides, (on) => viewer.set({ guides: on }));
  return [...controls, labelled(guides, "75 µV")];
}

/** @param {Viewer} viewer @param {{kind: string}} filtered the kind whose filters are shown */
function filtering(viewer, filtered) {
  const { filters, notch } = viewer.settings;
  const [highPass, lowPass] = filters[filtered.kind];
  /** @param {[number, number]} band */
  const setBand = (band) => viewer.set({ filters: { ...filters, [filtered.kind]: band } });
  const controls = [
    filterSelect("High-pass", HIGH_PASS_HZ, highPass, (hz) => setBand([hz, lowPass])),
    filterSelect("Low-pass", LOW_PASS_HZ, lowPass, (hz) => setBand([highPass, hz])),
    filterSelect("Notch", NOTCH_HZ, notch, (hz) => viewer.set({ notch: hz })),
  ];
  const kinds = [...new Set(viewer.info.opening.scales.map((scale) => scale.kind))];
  if (kinds.every((kind) => kind === "eeg")) return controls;
  const options = kinds.map((kind) => titled(kind, `${KIND_NAMES[kind]} filters`));
  const chooser = select("Filters for", options, filtered.kind, (kind) => {
    filtered.kind = kind;
    viewer.tell("controls");
  });
  return [chooser, ...controls];
}

/** @param {string} name @param {number[]} choices @param {number} value @param {(hz: number) => void} change */
function filterSelect(name, choices, value, change) {
  const options = sortedSet([...choices, value]).map((hz) =>
    titled(hz, hz ? `${name} ${hz} Hz` : `${name} off`),
  );
  const control = select(name, options, value, (hz) => change(Number(hz)));
  control.title = FILTER_NOTE;
  return control;
}

/** With a detector, its own bands are one more choice, and the first. @param {Viewer} viewer */
function decomposition(viewer) {
  const { levels, bandCount } = viewer.settings;
  const hasBands = Boolean(viewer.detection?.mainBand);
  const options = hasBands
    ? [titled("bands", "Detector's bands"), ...DECOMPOSITIONS]
    : DECOMPOSITIONS;
  return select("Decomposition", options, hasBands && bandCount ? "bands" : levels, (choice) => {
    if (choice === "bands") return viewer.set({ bandCount: viewer.defaults.bandCount });
    const chosen = { levels: /** @type {Settings["levels"]} */ (choice) };
    viewer.set(hasBands ? { ...chosen, bandCount: 0 } : chosen);
  });
}

/** @param {Viewer} viewer */
function notices(viewer) {
  const { info, settings, defaults } = viewer;
  const { scales: opened } = info.opening;
  /** @type {(Node | string)[]} */
  const parts = [];
  const labels = info.channels.map((channel) => channel.label);
  const shownCount = labels.filter((label) => isShown(settings.channels, label)).length;
  if (shownCount < labels.length && !viewer.isReviewing) {
    parts.push(
      el("span", {}, `${shownCount} of ${labels.length} channels are shown.`),
      button("Show all", "Show all channels", () => viewer.set({ channels: labels })),
    );
  }
  const fitted = opened.filter((scale) => scale.isFitted).map((scale) => KIND_NAMES[scale.kind]);
  if (fitted.length && settings.scale === defaults.scale) {
    const kinds = new Intl.ListFormat("en-GB").format(new Set(fitted));
    parts.push(
      el("span", {}, `The gain of the ${kinds} is fitted, as the standard scale does not suit.`),
    );
  }
  if (defaults.notch && settings.notch === defaults.notch) {
    parts.push(el("span", {}, `Strong ${defaults.notch} Hz hum is filtered out of the display.`));
  }
  if (opened[0]?.unit === "units") {
    parts.push(el("span", {}, "The file states no unit, so amplitudes are its own numbers."));
  }
  return el(
    "div",
    { className: "ev-notices", ariaLabel: "Notices", hidden: !parts.length },
    ...parts,
  );
}

/** A channel is shown by itself, or as a part of a derived one. @param {string[]} shown @param {string} label */
function isShown(shown, label) {
  const parts = shown.flatMap((name) => name.split(/ [-&] /));
  return parts.includes(label) || shown.includes(label);
}
