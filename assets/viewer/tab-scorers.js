// The epochs and states to score, each scorer's layer, and where two scorers disagree.

import {
  button,
  checkbox,
  counted,
  el,
  input,
  labelled,
  note,
  row,
  select,
  swatch,
  toggled,
} from "./dom.js";
import { markButton } from "./lists.js";
import { endOf, isSpan } from "./marks.js";
import { pageLengthFor } from "./settings.js";
import { keysText, parseStates } from "./stages.js";
import { clockText, epochAt } from "./time.js";

const LISTED_DIFFERENCES = 300;
const MAX_STATES = 9;
const [MIN_EPOCH_S, MAX_EPOCH_S] = [1, 300];

/** @param {Viewer} viewer */
export function scorersTab(viewer) {
  const epochs = el("div");
  const layers = el("div");
  const comparison = el("div", { ariaLabel: "Agreement" });
  viewer.on("controls", () => epochs.replaceChildren(...epochRows(viewer), el("hr")));
  viewer.on("marks", () => {
    const others = viewer.allLayers.map(({ scorer }) => scorer).filter((s) => s !== viewer.scorer);
    const isBlind =
      others.length > 0 && others.every((name) => viewer.settings.hidden.includes(name));
    const blind = checkbox("Blind scoring", isBlind, (on) => {
      showComparisons(viewer, comparison, []);
      viewer.set({ hidden: on ? others : [] });
    });
    layers.replaceChildren(
      row(labelled(blind, "Blind: hide all but my own marks")),
      ...viewer.allLayers.map((layer) => layerRow(viewer, layer)),
      ...comparisonRows(viewer, comparison),
    );
  });
  return el("div", {}, el("div", { className: "ev-list" }, epochs, layers, comparison));
}

/** @param {Viewer} viewer */
function epochRows(viewer) {
  const { lengthS, states } = viewer.epochs;
  /** An empty field goes back to the hypnogram's. @param {string} text */
  function setLength(text) {
    const epochS = Number(text.replace(",", "."));
    if (text && !(epochS >= MIN_EPOCH_S && epochS <= MAX_EPOCH_S)) {
      viewer.say(
        `An epoch lasts ${MIN_EPOCH_S} to ${MAX_EPOCH_S} s. Type a number of seconds.`,
        true,
      );
      return viewer.tell("controls");
    }
    viewer.set({ epochS, length: epochS ? pageLengthFor(epochS) : viewer.defaults.length });
    viewer.go(epochAt(viewer.epochs, viewer.start));
  }
  /** @param {string} text */
  function setStates(text) {
    const typed = parseStates(text);
    if (typed.length <= MAX_STATES) return viewer.set({ states: typed });
    viewer.say(`There are keys for ${MAX_STATES} states. Type fewer.`, true);
    viewer.tell("controls");
  }
  const length = input("Epoch length", String(lengthS), setLength);
  length.className = "ev-short";
  return [
    row(labelled("Epochs of", length, "s")),
    row(labelled("States", input("States", states.join(", "), setStates, "W, NREM, R"))),
    note(`Keys: ${keysText(states)}`),
  ];
}

/** @param {Viewer} viewer @param {Layer} layer */
function layerRow(viewer, layer) {
  const { scorer, colour, marks } = layer;
  const { hidden } = viewer.settings;
  const shown = checkbox(`Show ${scorer}`, !hidden.includes(scorer), (on) =>
    viewer.set({ hidden: toggled(hidden, scorer, !on) }),
  );
  const count = marks.filter((mark) => !isSpan(mark)).length;
  return el(
    "div",
    { className: "ev-channel" },
    row(labelled(shown, swatch(colour), scorer)),
    note(`${counted(count, "mark")}; ${coverageText(viewer.info, layer)}`),
  );
}

/** @param {RecordingInfo} info @param {Layer} layer */
function coverageText(info, { marks, isReview }) {
  if (isReview) return "not independent scoring";
  const span = marks.find((mark) => mark.label === "scored_span");
  if (!span) return "whole recording";
  return `scored ${clockText(info, span.onset)} to ${clockText(info, endOf(span))}`;
}

/** @param {Viewer} viewer @param {HTMLElement} comparison */
function comparisonRows(viewer, comparison) {
  const names = viewer.visibleLayers.filter((layer) => !layer.isDetector).map((l) => l.scorer);
  if (names.length < 2) return [];
  const first = select("First scorer", names, names[names.length - 2], () => {});
  const second = select("Second scorer", names, names[names.length - 1], () => {});
  async function compare() {
    const found = await viewer.ask("compare", { first: first.value, second: second.value });
    showComparisons(viewer, comparison, found);
    if (!found.length) comparison.append(note("These two share no label, and no stages."));
  }
  return [
    el("hr"),
    row(
      first,
      second,
      button("Compare", "", () => viewer.attempt(compare())),
    ),
  ];
}

/** @param {Viewer} viewer @param {HTMLElement} element @param {Comparison[]} comparisons */
function showComparisons(viewer, element, comparisons) {
  viewer.differences = comparisons
    .flatMap((comparison) => comparison.differences)
    .sort((a, b) => a.onset - b.onset);
  const colour = viewer.library.colours.detector;
  const summaries = comparisons.map(({ what, measure, value, differences }) => {
    const figure = value?.toFixed(2) ?? "undefined";
    return el("p", {}, `${what}: ${measure} ${figure}, ${differences.length} differences`);
  });
  const items = viewer.differences
    .slice(0, LISTED_DIFFERENCES)
    .map((mark) => markButton(viewer, mark, colour, mark.label, () => viewer.reveal(mark)));
  element.replaceChildren(...summaries, ...items);
  viewer.tell("paint");
}
