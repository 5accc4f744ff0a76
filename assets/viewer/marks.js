// Questions about marks.

import { isStage } from "./stages.js";
import { rounded } from "./time.js";

/** @param {Mark} mark */
export const isSpan = (mark) => mark.label === "scored_span" || mark.label === "reviewed_span";

/** @param {Mark} mark */
export const isEvent = (mark) => !isStage(mark) && !isSpan(mark);

/** @param {Mark} mark */
export const isArtefact = (mark) => /^(art[ei]fa[ck]ts?|bad([ _].*)?)$/i.test(mark.label);

/** @param {Mark} mark */
export const endOf = (mark) => mark.onset + mark.duration;

/** @param {Mark} mark */
export const centreOf = (mark) => mark.onset + mark.duration / 2;

/** @param {Mark} outer @param {Mark} inner */
export const covers = (outer, inner) => outer.onset <= inner.onset && endOf(inner) <= endOf(outer);

/** @param {Mark} a @param {Mark} b */
export const same = (a, b) =>
  a.onset === b.onset &&
  a.duration === b.duration &&
  a.label === b.label &&
  a.channel === b.channel;

/** @param {Mark[]} marks @param {number} from @param {number} to */
export const between = (marks, from, to) =>
  marks.filter((mark) => mark.onset < to && endOf(mark) >= from);

/** @param {Mark[]} marks */
export function medianDuration(marks) {
  const durations = marks.map((mark) => mark.duration).sort((a, b) => a - b);
  return durations[Math.floor(durations.length / 2)] ?? 0;
}

/** The label that the most events have, artefacts apart. @param {Layer[]} layers */
export function commonestLabel(layers) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const mark of layers.flatMap((layer) => layer.marks)) {
    if (isEvent(mark) && !isArtefact(mark))
      counts.set(mark.label, (counts.get(mark.label) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** @param {Layer[]} layers @param {string} filter @returns {Placed[]} */
export function eventsMatching(layers, filter) {
  const words = filter.toLowerCase().split(/\s+/);
  return layers
    .flatMap((layer) => layer.marks.filter(isEvent).map((mark) => ({ layer, mark })))
    .filter(({ layer, mark }) => {
      const text = `${mark.label} ${layer.scorer} ${mark.channel ?? ""}`.toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => a.mark.onset - b.mark.onset);
}

/** @param {number} from @param {number} to @param {Pick<Mark, "label" | "channel">} like @returns {Mark} */
export function spanning(from, to, { label, channel }) {
  const [onset, end] = [Math.min(from, to), Math.max(from, to)].map(rounded);
  return { label, channel, onset, duration: rounded(end - onset) };
}
