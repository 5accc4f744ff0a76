// Measuring a stretch of one trace: its duration, peak-to-peak amplitude and frequency.

import { fill, write } from "./dom.js";

/** @param {Layout} layout @param {number} y */
export function rowAt(layout, y) {
  return layout.rows.find((row) => y < row.top + row.height) ?? layout.rows.at(-1);
}

/** @param {Layout} layout @param {Ruler} ruler */
export function measure(layout, ruler) {
  const [from, to] = [Math.min(ruler.from, ruler.to), Math.max(ruler.from, ruler.to)];
  const row = rowAt(layout, ruler.y);
  const duration = `${(to - from).toFixed(2)} s`;
  if (!row) return duration;
  const { values, startS, stepS, isRange } = row.line;
  const each = isRange ? 2 : 1;
  const [first, stop] = [from, to].map((t) => Math.max(Math.round((t - startS) / stepS), 0) * each);
  const own = values.slice(first, stop).filter((value) => !Number.isNaN(value));
  if (own.length < 4 * each) return duration;
  const height = own.reduce((a, b) => Math.max(a, b)) - own.reduce((a, b) => Math.min(a, b));
  const even = isRange
    ? own.filter((_, i) => i % 2).map((high, i) => (high + own[2 * i]) / 2)
    : own;
  // On a long page a pixel holds many samples, and fast waves cannot be counted from it.
  const rhythm =
    isRange && stepS > 0.034 ? "zoom in for Hz" : `${strongestHz(even, stepS).toFixed(1)} Hz`;
  return `${duration}, ${height.toPrecision(3)} ${row.unit} peak to peak, ${rhythm}`;
}

/** The strongest frequency, allowing for the fall of EEG power. @param {Float32Array} values @param {number} stepS */
function strongestHz(values, stepS) {
  const mean = values.reduce((a, b) => a + b) / values.length;
  const tapered = values.map(
    (v, i) => (v - mean) * Math.sin((Math.PI * (i + 0.5)) / values.length),
  );
  let [best, most] = [0, 0];
  for (let hz = 0.3; hz < Math.min(0.5 / stepS, 45); hz += 0.1) {
    let [real, imaginary] = [0, 0];
    tapered.forEach((value, i) => {
      real += value * Math.cos(2 * Math.PI * hz * i * stepS);
      imaginary += value * Math.sin(2 * Math.PI * hz * i * stepS);
    });
    const power = (real ** 2 + imaginary ** 2) * hz;
    if (power > most) [best, most] = [hz, power];
  }
  return best;
}

/** @param {Viewer} viewer @param {Pen} pen @param {Layout} layout @param {Ruler} ruler */
export function paintRuler(viewer, pen, layout, ruler) {
  const row = rowAt(layout, ruler.y);
  if (!row) return;
  const { ink, paper, accent } = viewer.theme;
  const [left, right] = [ruler.from, ruler.to].map(layout.x).sort((a, b) => a - b);
  fill(pen, accent, 0.2, [left, row.top, right - left, row.height]);
  const text = measure(layout, ruler);
  const width = pen.measureText(text).width + 8;
  const x = Math.min(left, layout.left + layout.width - width);
  fill(pen, paper, 0.9, [x, row.top + row.height - 14, width, 14]);
  write(pen, ink, text, x + 4, row.top + row.height - 7);
}
