// Showing and hiding each scorer's layer, and where two of them disagree.

import { button, checkbox, el, labelled, note, row, select, swatch, toggled } from "./dom.js";
import { endOf, isSpan } from "./marks.js";
import { markButton } from "./tab-marks.js";
import { clockText } from "./time.js";

const LISTED = 300;

/** @param {Viewer} viewer */
export function scorersTab(viewer) {
  const layers = el("div");
  const comparison = el("div", { ariaLabel: "Agreement" });
  viewer.on("marks", () => {
    const all = viewer.detections ? [...viewer.layers, viewer.detections] : viewer.layers;
    const others = all.map((layer) => layer.scorer).filter((name) => name !== viewer.scorer);
    const isBlind =
      others.length > 0 && others.every((name) => viewer.settings.hidden.includes(name));
    const blind = checkbox("Blind scoring", isBlind, (on) => {
      show(viewer, comparison, []);
      viewer.set({ hidden: on ? others : [] });
    });
    layers.replaceChildren(
      row(labelled(blind, "Blind: hide all but my own marks")),
      ...all.map((layer) => layerRow(viewer, layer)),
      ...comparing(viewer, comparison),
    );
  });
  return el("div", {}, layers, comparison);
}

/** @param {Viewer} viewer @param {Layer} layer */
function layerRow(viewer, { scorer, colour, marks, isReview }) {
  const { hidden } = viewer.settings;
  const shown = checkbox(`Show ${scorer}`, !hidden.includes(scorer), (on) =>
    viewer.set({ hidden: toggled(hidden, scorer, !on) }),
  );
  const span = marks.find((mark) => mark.label === "scored_span");
  const times = span && [span.onset, endOf(span)].map((time) => clockText(viewer.facts, time));
  const extent = isReview
    ? "not independent scoring"
    : times
      ? `scored ${times.join(" to ")}`
      : "whole recording";
  const count = marks.filter((mark) => !isSpan(mark)).length;
  return el(
    "div",
    { className: "ev-channel" },
    row(labelled(shown, swatch(colour), scorer)),
    note(`${count} marks; ${extent}`),
  );
}

/** @param {Viewer} viewer @param {HTMLElement} comparison */
function comparing(viewer, comparison) {
  const names = viewer.visibleLayers
    .filter((layer) => !layer.isDetector)
    .map((layer) => layer.scorer);
  if (names.length < 2) return [];
  const [first, second] = ["First scorer", "Second scorer"].map((title, i) =>
    select(title, names, names[names.length - 2 + i], () => {}),
  );
  const compare = async () => {
    const found = await viewer.ask("compare", { first: first.value, second: second.value });
    show(viewer, comparison, found);
    if (!found.length) comparison.append(note("These two share no label, and no stages."));
  };
  return [
    el("hr"),
    row(
      first,
      second,
      button("Compare", "Compare", () => viewer.attempt(compare())),
    ),
  ];
}

/** @param {Viewer} viewer @param {HTMLElement} comparison @param {Comparison[]} found */
function show(viewer, comparison, found) {
  viewer.differences = found.flatMap((own) => own.differences).sort((a, b) => a.onset - b.onset);
  const colour = viewer.library.colours.detector;
  comparison.replaceChildren(
    ...found.map((own) =>
      el(
        "p",
        {},
        `${own.what}: ${own.measure} ${own.value?.toFixed(2) ?? "undefined"}, ${own.differences.length} differences`,
      ),
    ),
    ...viewer.differences
      .slice(0, LISTED)
      .map((mark) => markButton(viewer, mark, colour, mark.label)),
  );
  viewer.tell("paint");
}
