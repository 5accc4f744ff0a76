// Under the traces: the detector's score against its threshold, and what each term adds to it.

import { fill, write } from "./dom.js";

/** @param {Viewer} viewer @param {Pen} pen @param {Explanation} explanation @param {Layout} layout */
export function paintExplanation(viewer, pen, explanation, layout) {
  const { ink } = viewer.theme;
  const { colours } = viewer.library;
  const split = layout.bottom + (layout.end - layout.bottom) * (explanation.isStepped ? 0.2 : 0.42);
  const right = layout.left + layout.width;
  for (const y of [layout.bottom, split]) fill(pen, ink, 0.3, [0, Math.round(y), right, 1]);

  const { threshold, scores } = explanation;
  const y = scaleFor(
    [...scores.map((s) => s && Math.max(s, threshold - 8)), threshold - 2, threshold + 2],
    layout.bottom,
    split,
  );
  const title = explanation.isStepped ? "Lead over the next best" : "Score (log odds)";
  write(pen, colours.detector, title, 4, (layout.bottom + split) / 2, layout.left - 8);
  fill(pen, ink, 0.6, [layout.left, Math.round(y(threshold)), layout.width, 1]);
  write(pen, ink, explanation.isStepped ? "0" : "threshold", right + 4, y(threshold), 52);
  paintSeries(pen, explanation, layout, scores, y, colours.detector);

  const terms = Object.entries(explanation.terms);
  const termY = scaleFor([...terms.flatMap(([, values]) => values), -1, 1], split, layout.end);
  fill(pen, ink, 0.3, [layout.left, Math.round(termY(0)), layout.width, 1]);
  write(pen, ink, "adds 0", right + 4, termY(0));
  terms.forEach(([name, values], i) => {
    const colour = colours.series[i % colours.series.length];
    const line = split + ((i + 0.5) * (layout.end - split)) / terms.length;
    write(pen, colour, name, 4, line, layout.left - 6);
    if (explanation.isStepped)
      paintBars(
        pen,
        explanation,
        layout,
        values,
        termY,
        colour,
        i / terms.length,
        1 / terms.length,
        name,
      );
    else paintSeries(pen, explanation, layout, values, termY, colour);
  });
}

/** @param {(number | null)[]} values @param {number} top @param {number} bottom */
function scaleFor(values, top, bottom) {
  const present = values.filter((value) => value !== null);
  const low = present.reduce((a, b) => Math.min(a, b));
  const high = present.reduce((a, b) => Math.max(a, b));
  return (/** @type {number} */ value) =>
    bottom - 3 - ((Math.max(value, low) - low) / (high - low)) * (bottom - top - 6);
}

/** @param {Layout} layout @param {number} time */
const heldX = (layout, time) =>
  Math.min(Math.max(layout.x(time), layout.left), layout.left + layout.width);

/**
 * @param {Pen} pen @param {Explanation} explanation @param {Layout} layout
 * @param {(number | null)[]} values @param {(value: number) => number} y @param {string} colour
 */
function paintSeries(pen, { starts, ends, isStepped }, layout, values, y, colour) {
  pen.strokeStyle = colour;
  pen.beginPath();
  values.forEach((value, i) => {
    if (value === null) return;
    const times = isStepped ? [starts[i], ends[i]] : [(starts[i] + ends[i]) / 2];
    if (i === 0 || values[i - 1] === null || starts[i] > ends[i - 1] + 0.01)
      pen.moveTo(heldX(layout, times[0]), y(value));
    for (const time of times) pen.lineTo(heldX(layout, time), y(value));
  });
  pen.stroke();
}

/**
 * A term's bar takes its own `share` of each epoch, from `at` on.
 * @param {Pen} pen @param {Explanation} explanation @param {Layout} layout
 * @param {(number | null)[]} values @param {(value: number) => number} y @param {string} colour
 * @param {number} at @param {number} share @param {string} name
 */
function paintBars(pen, { starts, ends }, layout, values, y, colour, at, share, name) {
  values.forEach((value, i) => {
    if (value === null) return;
    const [left, right] = [heldX(layout, starts[i]), heldX(layout, ends[i])];
    const [x, width] = [left + (right - left) * (at + share * 0.1), (right - left) * share * 0.8];
    fill(pen, colour, 0.55, [x, y(0), width, y(value) - y(0)]);
    const text = `${value > 0 ? "+" : ""}${value.toFixed(1)} ${name}`;
    if (width > 80) write(pen, colour, text, x, y(0) + (value > 0 ? 7 : -7), width);
  });
}
