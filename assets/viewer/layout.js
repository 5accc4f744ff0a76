// Laying a page out: where each row lies on the canvas, and at what scale it is drawn.

import { isEvent } from "./marks.js";
import { isStage } from "./stages.js";

export const LEFT = 132;
export const RIGHT = 58;
export const LANE = 15;
export const AXIS = 18;
// Heights, as multiples of a channel's.
const LEVEL_HEIGHT = 0.55;
const ENLARGED_HEIGHT = 3;
const REVIEWED_BAND_HEIGHT = 1.5;
// A level holds a part of the signal alone, so it is drawn larger where the scale leaves room.
const LEVEL_GAIN = 1.5;
// The part of the canvas that an explanation takes, by what is drawn under the score.
const EXPLANATION_FRACTIONS = { "": 0.16, terms: 0.32, measurements: 0.54 };

/** @param {Viewer} viewer */
export const stagedLayers = (viewer) =>
  viewer.visibleLayers.filter((layer) => layer.marks.some(isStage));

/** @param {Viewer} viewer */
export const eventLayers = (viewer) =>
  viewer.visibleLayers.filter((layer) => layer.marks.some(isEvent));

/** @param {Layout} layout @param {number} y */
export const rowAt = (layout, y) =>
  layout.rows.find((row) => y < row.top + row.height) ?? layout.rows.at(-1);

/** @param {Viewer} viewer @param {Page} page @returns {Layout} */
export function layOut(viewer, page) {
  const { clientWidth, clientHeight } = viewer.canvas;
  const width = clientWidth - LEFT - RIGHT;
  const top = stagedLayers(viewer).length * LANE + 2;
  const lanesEnd = top + Math.max(eventLayers(viewer).length, 1) * LANE;
  const end = clientHeight - AXIS;
  const explained = page.explanation ? EXPLANATION_FRACTIONS[viewer.settings.underScore] : 0;
  const bottom = Math.round(end - (end - top) * explained);
  const rows = layOutRows(viewer, page.lines, lanesEnd, bottom);
  const perSecond = width / page.length;
  return {
    ...{ left: LEFT, width, top, lanesEnd, bottom, end, rows },
    x: (time) => LEFT + (time - page.start) * perSecond,
    time: (x) => page.start + (x - LEFT) / perSecond,
  };
}

/** @param {Viewer} viewer @param {Line[]} lines @param {number} top @param {number} bottom */
function layOutRows(viewer, lines, top, bottom) {
  const { enlarged } = viewer.settings;
  const weights = lines.map(({ role, channel }) => {
    if (role === "band" && viewer.detection?.poolsChannels)
      return viewer.isReviewing ? REVIEWED_BAND_HEIGHT : 1;
    const weight = enlarged.includes(channel) ? ENLARGED_HEIGHT : 1;
    return role === "channel" ? weight : weight * LEVEL_HEIGHT;
  });
  const channelHeight = (bottom - top) / weights.reduce((sum, weight) => sum + weight, 0);
  /** @type {Row[]} */
  const rows = [];
  let y = top;
  for (const [index, line] of lines.entries()) {
    const height = channelHeight * weights[index];
    rows.push({ line, top: y, height, ...scaleOf(viewer, line, height) });
    y += height;
  }
  return rows;
}

/**
 * EEG, EOG, EMG and ECG have a fixed scale. Anything else, such as airflow, is fitted to its row.
 * @param {Viewer} viewer @param {Line} line @param {number} height
 */
function scaleOf(viewer, line, height) {
  const { scale, gains, flipped, negativeUp } = viewer.settings;
  const gain = (gains[line.channel] ?? 1) * (flipped.includes(line.channel) ? -1 : 1);
  const size = openingSize(viewer.info, line);
  // An offset shows in a few values, which keeps a page of many channels quick.
  const { low, median, high } = rangeOf(line, size ? 64 : 1024);
  if (!size)
    return { perPixel: (high - low || 1) / (0.9 * height) / gain, middle: (low + high) / 2 };
  const polarity = negativeUp ? -1 : 1;
  const perPixel = (polarity * size * (scale / viewer.defaults.scale)) / height / gain;
  // Only an offset that would carry a trace out of its row is taken away.
  return { perPixel, middle: Math.abs(median / perPixel) > height / 4 ? median : 0 };
}

/** The amplitude that fills a line's row at the opening scale. @param {RecordingInfo} info @param {Line} line */
function openingSize({ opening }, line) {
  const scale = opening.scales.find(({ kind, unit }) => kind === line.kind && unit === line.unit);
  if (line.size || !scale) return line.size;
  if (line.role === "channel") return scale.size;
  return (scale.size * LEVEL_HEIGHT) / (scale.isFitted ? 1 : LEVEL_GAIN);
}

/** From about `count` values, in pairs, as a pixel's extremes come. @param {Line} line @param {number} count */
function rangeOf({ values }, count) {
  const stride = 2 * Math.ceil(values.length / count);
  const sample = [];
  for (let i = 0; i < values.length; i += stride) sample.push(values[i], values[i + 1] ?? NaN);
  const sorted = new Float32Array(sample.filter((value) => !Number.isNaN(value))).sort();
  const at = (/** @type {number} */ quantile) =>
    sorted[Math.floor(quantile * (sorted.length - 1))] ?? 0;
  return { low: at(0), median: at(0.5), high: at(1) };
}
