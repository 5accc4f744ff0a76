// Laying the page out, and painting it from back to front.

import { clearedPen, fill, write } from "./dom.js";
import { paintExplanation } from "./paint-explanation.js";
import { eventLayers, LANE, paintMarks, paintStages, stagedLayers } from "./paint-marks.js";
import { paintRuler } from "./ruler.js";
import { clockText, EPOCH_S } from "./time.js";

export const LEFT = 132;
export const RIGHT = 58;
const AXIS = 18;
const LEVEL_SHARE = 0.55;
const GUIDE_UV = 75;

/** @param {Viewer} viewer @param {Page} page */
export function paint(viewer, page) {
  const pen = clearedPen(viewer.canvas, viewer.theme);
  const layout = laidOut(viewer, page);
  viewer.layout = layout;
  paintGrid(viewer, pen, page, layout);
  for (const row of layout.rows) paintRowLabels(viewer, pen, layout, row);
  paintStages(viewer, pen, page, layout);
  if (page.explanation) paintExplanation(viewer, pen, page.explanation, layout);
  pen.save();
  pen.beginPath();
  pen.rect(layout.left, layout.top, layout.width, layout.bottom - layout.top);
  pen.clip();
  paintMarks(viewer, pen, page, layout);
  for (const row of layout.rows) paintTrace(viewer, pen, layout, row);
  pen.restore();
  if (viewer.ruler) paintRuler(viewer, pen, layout, viewer.ruler);
}

/** @param {Viewer} viewer @param {Page} page @returns {Layout} */
function laidOut(viewer, page) {
  const { clientWidth, clientHeight } = viewer.canvas;
  const width = clientWidth - LEFT - RIGHT;
  const top = stagedLayers(viewer).length * LANE + 2;
  const lanes = Math.max(eventLayers(viewer).length, 1) * LANE;
  const end = clientHeight - AXIS;
  const bottom = page.explanation ? Math.round(end - (end - top) * 0.34) : end;
  const shares = page.lines.map((_, i) => (i < page.channelCount ? 1 : LEVEL_SHARE));
  const full =
    (bottom - top - lanes) /
    Math.max(
      shares.reduce((a, b) => a + b, 0),
      1,
    );
  let at = top + lanes;
  const rows = page.lines.map((line, i) => {
    const height = full * shares[i];
    at += height;
    const place = { line, top: at - height, height, isLevel: i >= page.channelCount };
    return { ...place, ...scaleOf(viewer, line, place.isLevel, full) };
  });
  const perSecond = width / page.length;
  return {
    ...{ left: LEFT, width, top, bottom, end, rows },
    x: (time) => LEFT + (time - page.start) * perSecond,
    time: (x) => page.start + (x - LEFT) / perSecond,
  };
}

/**
 * Voltages have a fixed scale. Anything else, such as airflow, is fitted to its row.
 * @param {Viewer} viewer @param {Line} line @param {boolean} isLevel @param {number} height
 */
function scaleOf(viewer, line, isLevel, height) {
  const { scale, gains, flipped, negativeUp, levelChannel } = viewer.settings;
  const label = isLevel ? levelChannel : line.title;
  const channel = viewer.facts.channels.find((own) => own.label === label);
  const gain = (gains[label] ?? 1) * (flipped.includes(label) ? -1 : 1);
  const values = line.values.filter((value, i) => i % 8 < 2 && !Number.isNaN(value)).sort();
  const [low, middle, high] = [0, 0.5, 1].map(
    (q) => values[Math.floor(q * (values.length - 1))] ?? 0,
  );
  if (!channel || (channel.kind !== "other" && (channel.unit === "µV" || channel.kind === "eeg"))) {
    const perPixel = ((negativeUp ? -1 : 1) * scale) / height / gain / (isLevel ? 1.5 : 1);
    // Only an offset that would carry a trace out of its row is taken away.
    const offset = Math.abs(middle / perPixel) > height / 2 ? middle : 0;
    return { perPixel, middle: offset, unit: channel && channel.unit !== "µV" ? "units" : "µV" };
  }
  return {
    perPixel: (high - low || 1) / (0.9 * height) / gain,
    middle: (low + high) / 2,
    unit: channel.unit,
  };
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
function paintGrid(viewer, pen, page, layout) {
  const { ink } = viewer.theme;
  const height = layout.end - layout.top;
  const labelEvery = [1, 2, 5, 10, 30].find((s) => (s * layout.width) / page.length > 75) ?? 60;
  const grid = viewer.gridS;
  for (let t = Math.ceil(page.start); t <= page.start + page.length; t++) {
    const x = Math.round(layout.x(t));
    const isLabelled = t % labelEvery === 0;
    if (page.length <= 60 || isLabelled)
      fill(pen, ink, isLabelled ? 0.16 : 0.07, [x, layout.top, 1, height]);
    if (isLabelled) write(pen, ink, clockText(viewer.facts, t), x - 24, layout.end + AXIS / 2 + 1);
  }
  for (
    let t = Math.ceil((page.start - grid) / EPOCH_S) * EPOCH_S + grid;
    t <= page.start + page.length;
    t += EPOCH_S
  ) {
    fill(pen, ink, 0.35, [Math.round(layout.x(t)), 0, 1, layout.end]);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Layout} layout @param {Row} row */
function paintRowLabels(viewer, pen, layout, row) {
  const { ink, accent } = viewer.theme;
  const y = row.top + row.height / 2;
  const isBad = viewer.facts.bad.includes(row.line.title);
  if (row.height > 8)
    write(
      pen,
      row.isLevel ? accent : ink,
      row.line.title + (isBad ? " (bad)" : ""),
      4,
      y,
      LEFT - 8,
    );
  const most = Math.abs(row.perPixel) * row.height * 0.55;
  const power = 10 ** Math.floor(Math.log10(most));
  const size = power * ([5, 2].find((step) => step * power <= most) ?? 1);
  const pixels = size / Math.abs(row.perPixel);
  const right = layout.left + layout.width;
  fill(pen, ink, 0.8, [right + 4, y - pixels / 2, 2, pixels]);
  if (row.height > 10)
    write(pen, ink, `${Number(size.toPrecision(1))} ${row.unit}`, right + 9, y, RIGHT - 10);
  if (!viewer.settings.guides || row.isLevel || row.unit !== "µV") return;
  for (const side of [-0.5, 0.5]) {
    fill(pen, accent, 0.45, [
      layout.left,
      Math.round(y + (side * GUIDE_UV) / row.perPixel),
      layout.width,
      1,
    ]);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Layout} layout @param {Row} row */
function paintTrace(viewer, pen, layout, row) {
  const { values, startS, stepS, isRange, title } = row.line;
  const [first, step] = [layout.x(startS), layout.x(startS + stepS) - layout.x(startS)];
  const zero = row.top + row.height / 2 + row.middle / row.perPixel;
  pen.strokeStyle = row.isLevel ? viewer.theme.accent : viewer.theme.ink;
  pen.globalAlpha = viewer.facts.bad.includes(title) ? 0.3 : 1;
  pen.beginPath();
  let isDown = false;
  for (let i = 0; i < values.length; i++) {
    // Of a pixel's two extremes, go first to the one that the trace is coming from.
    const isSwapped =
      isRange &&
      i > 1 &&
      values[i | 1] + values[i & ~1] < values[(i | 1) - 2] + values[(i & ~1) - 2];
    const y = zero - values[isSwapped ? i ^ 1 : i] / row.perPixel;
    const x = first + (isRange ? (i >> 1) + 0.5 : i) * step;
    if (isDown) pen.lineTo(x, y);
    else pen.moveTo(x, y);
    isDown = !Number.isNaN(y);
  }
  pen.stroke();
  pen.globalAlpha = 1;
}
