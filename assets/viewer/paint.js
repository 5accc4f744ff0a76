// Painting a page from back to front.

import { rowsOf } from "./channels.js";
import { clearedPen, fill, write } from "./dom.js";
import { AXIS, LEFT, layOut, RIGHT } from "./layout.js";
import { paintExplanation } from "./paint-explanation.js";
import { paintLanes, paintMarks } from "./paint-marks.js";
import { paintRuler } from "./ruler.js";
import { clockText, epochAt } from "./time.js";

const GUIDE_UV = 75;
const TICKS_S = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];
const TICK_LABEL_PIXELS = 80;
const MIN_GRID_PIXELS = 12;

/** @param {Viewer} viewer @param {Page} page */
export function paint(viewer, page) {
  const pen = clearedPen(viewer.canvas, viewer.theme);
  const layout = layOut(viewer, page);
  viewer.layout = layout;
  const highlighted = highlightedRows(viewer, layout);
  paintTimeAxis(viewer, pen, page, layout);
  paintEpochEdges(viewer, pen, page, layout);
  for (const row of layout.rows) {
    paintRowTitle(viewer, pen, row, highlighted.includes(row));
    paintScaleBar(viewer, pen, layout, row);
  }
  paintLanes(viewer, pen, page, layout);
  if (page.explanation) paintExplanation(viewer, pen, page.explanation, layout);
  pen.save();
  pen.beginPath();
  pen.rect(layout.left, layout.top, layout.width, layout.bottom - layout.top);
  pen.clip();
  paintMarks(viewer, pen, page, layout);
  for (const row of layout.rows) paintTrace(viewer, pen, layout, row, highlighted.includes(row));
  pen.restore();
  if (viewer.ruler) paintRuler(viewer, pen, layout, viewer.ruler);
}

/** The channels that drove the candidate under review, where others are shown too. @param {Viewer} viewer @param {Layout} layout */
function highlightedRows({ info, selected, isReviewing, isPainted }, layout) {
  const channelRows = layout.rows.filter((row) => row.line.role === "channel");
  if (!isReviewing || !isPainted || !selected || channelRows.length < 2) return [];
  return rowsOf(info, channelRows, selected.mark);
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
function paintTimeAxis(viewer, pen, page, layout) {
  const { ink } = viewer.theme;
  const perSecond = layout.width / page.length;
  const labelS = TICKS_S.find((tick) => tick * perSecond > TICK_LABEL_PIXELS) ?? 60;
  // EEG is read against a grid of seconds, wherever there is room for one.
  const gridS = labelS > 1 && perSecond > MIN_GRID_PIXELS ? 1 : labelS;
  const decimals = Math.max(Math.ceil(-Math.log10(labelS)), 0);
  // Fractions of a second are laid on the clock's grid, so that their labels are exact.
  const shiftS = decimals ? (viewer.info.clockS ?? 0) % 1 : 0;
  const [first, last] = [page.start, page.start + page.length].map((t) => (t + shiftS) / gridS);
  for (let tick = Math.ceil(first); tick <= last; tick++) {
    const time = tick * gridS - shiftS;
    const x = Math.round(layout.x(time));
    const isLabelled = tick % Math.round(labelS / gridS) === 0;
    fill(pen, ink, isLabelled ? 0.16 : 0.07, [x, layout.top, 1, layout.end - layout.top]);
    if (!isLabelled) continue;
    const text = clockText(viewer.info, time, decimals);
    write(pen, ink, text, x - pen.measureText(text).width / 2, layout.end + AXIS / 2 + 1);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
function paintEpochEdges({ epochs, theme }, pen, page, layout) {
  if ((epochs.lengthS * layout.width) / page.length < MIN_GRID_PIXELS) return;
  const end = page.start + page.length;
  for (let time = epochAt(epochs, page.start); time <= end; time += epochs.lengthS) {
    if (time >= page.start)
      fill(pen, theme.ink, 0.35, [Math.round(layout.x(time)), 0, 1, layout.end]);
  }
}

/** @param {Viewer} viewer @param {Row} row @param {boolean} isHighlighted */
function rowColour({ theme, library }, row, isHighlighted) {
  if (isHighlighted) return library.colours.detector;
  return row.line.role === "channel" ? theme.ink : theme.accent;
}

/** @param {Viewer} viewer @param {Pen} pen @param {Row} row @param {boolean} isHighlighted */
function paintRowTitle(viewer, pen, row, isHighlighted) {
  if (row.height < 6) return;
  const { title, role, channel } = row.line;
  let text = viewer.info.bad.includes(title) ? `${title} (bad)` : title;
  if (role === "band" && viewer.detection?.poolsChannels) text = `${channel}, ${title}`;
  pen.save();
  pen.font = `${isHighlighted ? "bold " : ""}${Math.min(row.height + 1, 11)}px sans-serif`;
  write(pen, rowColour(viewer, row, isHighlighted), text, 4, row.top + row.height / 2, LEFT - 8);
  pen.restore();
}

/** @param {Viewer} viewer @param {Pen} pen @param {Layout} layout @param {Row} row */
function paintScaleBar(viewer, pen, layout, row) {
  const { ink, accent } = viewer.theme;
  const { unit, role, kind } = row.line;
  const y = row.top + row.height / 2;
  const longest = Math.abs(row.perPixel) * row.height * 0.55;
  const power = 10 ** Math.floor(Math.log10(longest));
  const size = power * ([5, 2].find((step) => step * power <= longest) ?? 1);
  const pixels = size / Math.abs(row.perPixel);
  const right = layout.left + layout.width;
  fill(pen, ink, 0.8, [right + 4, y - pixels / 2, 2, pixels]);
  // Crowded rows take turns, so that their numbers do not run into each other.
  if (layout.rows.indexOf(row) % Math.ceil(11 / row.height) === 0) {
    write(pen, ink, `${Number(size.toPrecision(1))} ${unit}`, right + 9, y, RIGHT - 10);
  }
  if (!viewer.settings.guides || role !== "channel" || kind !== "eeg" || unit !== "µV") return;
  for (const side of [-0.5, 0.5]) {
    const guideY = Math.round(y + (side * GUIDE_UV) / row.perPixel);
    fill(pen, accent, 0.45, [layout.left, guideY, layout.width, 1]);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Layout} layout @param {Row} row @param {boolean} isHighlighted */
function paintTrace(viewer, pen, layout, row, isHighlighted) {
  const { values, startS, stepS, isRange, title } = row.line;
  const [first, step] = [layout.x(startS), layout.x(startS + stepS) - layout.x(startS)];
  const zero = row.top + row.height / 2 + row.middle / row.perPixel;
  pen.strokeStyle = rowColour(viewer, row, isHighlighted);
  pen.globalAlpha = viewer.info.bad.includes(title) ? 0.3 : 1;
  pen.beginPath();
  let isDrawing = false;
  /** @param {number} x @param {number} value */
  function lineTo(x, value) {
    const y = zero - value / row.perPixel;
    if (isDrawing) pen.lineTo(x, y);
    else pen.moveTo(x, y);
    isDrawing = !Number.isNaN(y);
  }
  if (isRange) {
    for (let i = 0; i < values.length; i += 2) {
      // Of a pixel's two extremes, go first to the one that the trace is coming from.
      const isFalling = i > 0 && values[i] + values[i + 1] < values[i - 2] + values[i - 1];
      const x = first + (i / 2 + 0.5) * step;
      lineTo(x, values[isFalling ? i + 1 : i]);
      lineTo(x, values[isFalling ? i : i + 1]);
    }
  } else {
    for (let i = 0; i < values.length; i++) lineTo(first + i * step, values[i]);
  }
  pen.stroke();
  pen.globalAlpha = 1;
}
