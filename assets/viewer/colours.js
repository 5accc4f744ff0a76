// A colour for each label and each state, from the palette that the charts use.

import { isArtefact, isEvent } from "./marks.js";

/**
 * Give each name a colour that follows from the name, unless an earlier one has taken it.
 * @param {Iterable<string>} names @param {string[]} palette
 */
function assigned(names, palette) {
  /** @type {Map<string, string>} */
  const colours = new Map();
  for (const name of new Set(names)) {
    const first = [...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % palette.length;
    const choices = [...palette.slice(first), ...palette.slice(0, first)];
    const taken = [...colours.values()];
    colours.set(name, choices.find((colour) => !taken.includes(colour)) ?? choices[0]);
  }
  return colours;
}

/** Labels that differ only in letter case share a colour. @param {Library} library @param {Layer[]} layers */
export function labelColours({ colours }, layers) {
  const events = layers.flatMap((layer) => layer.marks.filter(isEvent));
  const labels = events.filter((mark) => !isArtefact(mark)).map((mark) => mark.label.toLowerCase());
  return assigned(labels, colours.labels);
}

/** A detector's marks stand out from the scorers', unless they are classes. @param {Viewer} viewer @param {Placed} placed */
export function markColour(viewer, { layer, mark }) {
  const { colours } = viewer.library;
  if (isArtefact(mark) && !layer.isDetector) return colours.stages["?"];
  if (layer.isDetector && viewer.detection?.hasScoreTrace) return colours.detector;
  return viewer.labelColours.get(mark.label.toLowerCase()) ?? layer.colour;
}

/** @param {Viewer} viewer @param {string} state */
export function stateColour({ library, epochs }, state) {
  const { stages, series } = library.colours;
  if (Object.hasOwn(stages, state)) return stages[state];
  const standard = [...epochs.states, "?"].filter((name) => Object.hasOwn(stages, name));
  const free = series.filter((colour) => !standard.some((name) => stages[name] === colour));
  const custom = epochs.states.filter((name) => !standard.includes(name));
  return free.at(custom.indexOf(state) % free.length) ?? series[0];
}
