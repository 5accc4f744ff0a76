// Under the traces: the detector's score against its threshold, and then either what each term
// adds to it or the measurements that it reads.

import { fill, write } from "./dom.js";
import { RIGHT } from "./layout.js";

// Scores far below the threshold would squeeze the part that matters.
const SCORE_RANGE_BELOW = 8;
const TEXT_HEIGHT = 13;

/**
 * @typedef {object} Panel a horizontal band of the canvas, with what is drawn in it
 * @property {Viewer} viewer
 * @property {Pen} pen
 * @property {Explanation} explanation
 * @property {Layout} layout
 * @property {number} top
 * @property {number} bottom
 */

/** @param {Viewer} viewer @param {Pen} pen @param {Explanation} explanation @param {Layout} layout */
export function paintExplanation(viewer, pen, explanation, layout) {
  const { underScore } = viewer.settings;
  const shared = { viewer, pen, explanation, layout };
  const scoreFraction = underScore === "terms" && !explanation.isStepped ? 0.38 : 0.18;
  const split = layout.bottom + (layout.end - layout.bottom) * (underScore ? scoreFraction : 1);
  paintScore({ ...shared, top: layout.bottom, bottom: split });
  if (underScore === "terms") paintTerms({ ...shared, top: split, bottom: layout.end });
  if (underScore === "measurements")
    paintMeasurements({ ...shared, top: split, bottom: layout.end });
}

/** @param {Panel} panel */
function paintScore(panel) {
  const { viewer, pen, explanation, layout, top, bottom } = panel;
  const { threshold, scores, isStepped } = explanation;
  const colour = viewer.library.colours.detector;
  const { low, high } = rangeOf([...scores, threshold - 2, threshold + 2]);
  const y = scaleFor(Math.max(low, threshold - SCORE_RANGE_BELOW), high, top, bottom);
  const title = isStepped ? "Lead over the next best" : "Score (log odds)";
  paintTitle(panel, title, colour);
  paintLevel(panel, y(threshold), isStepped ? "0" : "threshold", 0.6);
  paintSeries(pen, explanation, layout, scores, y, colour);
}

/** @param {Panel} panel */
function paintTerms(panel) {
  const { viewer, pen, explanation, layout, top, bottom } = panel;
  const { series } = viewer.library.colours;
  const terms = Object.entries(explanation.terms);
  const { low, high } = rangeOf([...Object.values(explanation.terms).flat(), -1, 1]);
  const y = scaleFor(low, high, top + TEXT_HEIGHT, bottom);
  paintTitle(panel, "What each term adds", viewer.theme.ink);
  paintLevel(panel, y(0), "0", 0.3);
  const widths = terms.map(([name]) => pen.measureText(name).width + 14);
  const squeeze = Math.min(layout.width / widths.reduce((sum, width) => sum + width, 0), 1);
  let x = layout.left + 2;
  for (const [index, [name, values]] of terms.entries()) {
    const colour = series[index % series.length];
    write(pen, colour, name, x, top + TEXT_HEIGHT / 2 + 2, widths[index] * squeeze - 10);
    x += widths[index] * squeeze;
    if (explanation.isStepped) paintBars(panel, values, y, colour, index, terms.length);
    else paintSeries(pen, explanation, layout, values, y, colour);
  }
}

/** Each measurement has a row and a scale of its own. @param {Panel} panel */
function paintMeasurements(panel) {
  const { viewer, pen, explanation, layout } = panel;
  const { ink } = viewer.theme;
  const { series } = viewer.library.colours;
  const measurements = Object.entries(explanation.measurements);
  const height = (panel.bottom - panel.top) / measurements.length;
  const right = layout.left + layout.width;
  paintTitle(panel, "Measurements", ink);
  for (const [index, [meaning, values]] of measurements.entries()) {
    const top = panel.top + index * height;
    const colour = series[index % series.length];
    const { low, high } = rangeOf(values);
    fill(pen, ink, 0.15, [layout.left, Math.round(top), layout.width, 1]);
    const y = scaleFor(low, high, top + TEXT_HEIGHT - 4, top + height + 2);
    paintSeries(pen, explanation, layout, values, y, colour);
    write(pen, ink, meaning, layout.left + 4, top + 7, layout.width - 8);
    if (low > high) continue;
    const ends = low === high ? [high] : [high, low];
    for (const [line, value] of ends.entries()) {
      const textY = top + height / 2 + (line - (ends.length - 1) / 2) * Math.max(height - 16, 10);
      write(pen, colour, String(Number(value.toPrecision(2))), right + 4, textY, RIGHT - 6);
    }
  }
}

/** @param {Panel} panel @param {string} title @param {string} colour */
function paintTitle({ viewer, pen, layout, top, bottom }, title, colour) {
  fill(pen, viewer.theme.ink, 0.3, [0, Math.round(top), layout.left + layout.width, 1]);
  write(pen, colour, title, 4, (top + bottom) / 2, layout.left - 8);
}

/** @param {Panel} panel @param {number} y @param {string} text @param {number} opacity */
function paintLevel({ viewer, pen, layout }, y, text, opacity) {
  fill(pen, viewer.theme.ink, opacity, [layout.left, Math.round(y), layout.width, 1]);
  write(pen, viewer.theme.ink, text, layout.left + layout.width + 4, y, RIGHT - 6);
}

/** With no values, `low` is above `high`. @param {Series} values */
function rangeOf(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return { low, high };
}

/** @param {number} low @param {number} high @param {number} top @param {number} bottom */
function scaleFor(low, high, top, bottom) {
  return (/** @type {number} */ value) => {
    const fraction = high > low ? (Math.max(value, low) - low) / (high - low) : 0.5;
    return bottom - 3 - fraction * (bottom - top - 6);
  };
}

/** @param {Layout} layout @param {number} time */
const clampedX = (layout, time) =>
  Math.min(Math.max(layout.x(time), layout.left), layout.left + layout.width);

/**
 * @param {Pen} pen @param {Explanation} explanation @param {Layout} layout
 * @param {Series} values @param {(value: number) => number} y @param {string} colour
 */
function paintSeries(pen, { starts, ends, isStepped }, layout, values, y, colour) {
  pen.strokeStyle = colour;
  pen.beginPath();
  for (const [i, value] of values.entries()) {
    if (value === null) continue;
    const times = isStepped ? [starts[i], ends[i]] : [(starts[i] + ends[i]) / 2];
    const isAfterGap = i > 0 && starts[i] - ends[i - 1] > (ends[i] - starts[i]) / 2;
    if (i === 0 || values[i - 1] === null || isAfterGap) {
      pen.moveTo(clampedX(layout, times[0]), y(value));
    }
    for (const time of times) pen.lineTo(clampedX(layout, time), y(value));
  }
  pen.stroke();
}

/**
 * In each epoch, a term's bar takes place number `index` of `count`.
 * @param {Panel} panel @param {Series} values @param {(value: number) => number} y
 * @param {string} colour @param {number} index @param {number} count
 */
function paintBars({ pen, explanation, layout }, values, y, colour, index, count) {
  for (const [i, value] of values.entries()) {
    if (value === null) continue;
    const left = clampedX(layout, explanation.starts[i]);
    const place = (clampedX(layout, explanation.ends[i]) - left) / count;
    const [x, width] = [left + place * (index + 0.1), place * 0.8];
    fill(pen, colour, 0.55, [x, y(0), width, y(value) - y(0)]);
    const text = `${value > 0 ? "+" : ""}${value.toFixed(1)}`;
    if (width > 26) write(pen, colour, text, x, y(0) + (value > 0 ? 7 : -7), width);
  }
}
