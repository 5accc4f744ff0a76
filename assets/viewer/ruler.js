// Measuring a stretch of one trace: its duration, peak-to-peak amplitude and frequency.

import { fill, write } from "./dom.js";
import { rowAt } from "./layout.js";
import { durationText } from "./time.js";

// On a page this coarse a pixel holds many samples, and fast waves cannot be counted from it.
const MAX_PIXEL_S = 0.034;
// Mains hum would win on most clinical recordings, so only a short stretch is searched above it.
const TOP_HZ = 45;
const MAX_CYCLES = 40;

/** @param {Layout} layout @param {Ruler} ruler */
export function measure(layout, ruler) {
  const [from, to] = [Math.min(ruler.from, ruler.to), Math.max(ruler.from, ruler.to)];
  const row = rowAt(layout, ruler.y);
  const duration = durationText(to - from);
  if (!row) return duration;
  const { values, startS, stepS, isRange, unit } = row.line;
  const perStep = isRange ? 2 : 1;
  const [first, stop] = [from, to].map((t) => Math.max(Math.round((t - startS) / stepS), 0));
  const stretch = values.slice(first * perStep, stop * perStep).filter((v) => !Number.isNaN(v));
  if (stretch.length < 4 * perStep) return duration;
  const height = Math.max(...stretch) - Math.min(...stretch);
  const amplitude = `${Number(height.toPrecision(3))} ${unit} peak to peak`;
  if (isRange && stepS > MAX_PIXEL_S) return `${duration}, ${amplitude}, zoom in for Hz`;
  const hz = strongestHz(isRange ? midpoints(stretch) : stretch, stepS);
  return `${duration}, ${amplitude}, ${hz.toFixed(1)} Hz`;
}

/** @param {Float32Array} pairs each pixel's lowest and highest value */
const midpoints = (pairs) =>
  Float32Array.from({ length: pairs.length / 2 }, (_, i) => (pairs[2 * i] + pairs[2 * i + 1]) / 2);

/** The strongest frequency, allowing for the fall of EEG power. @param {Float32Array} values @param {number} stepS */
function strongestHz(values, stepS) {
  const mean = values.reduce((a, b) => a + b) / values.length;
  const tapered = values.map(
    (value, i) => (value - mean) * Math.sin((Math.PI * (i + 0.5)) / values.length),
  );
  const durationS = values.length * stepS;
  const topHz = Math.min(0.5 / stepS, durationS < 0.5 ? MAX_CYCLES / durationS : TOP_HZ);
  const stepHz = Math.max(topHz / 450, 0.1);
  let [bestHz, bestPower] = [0, 0];
  for (let hz = 0.3; hz < topHz; hz += stepHz) {
    let [real, imaginary] = [0, 0];
    for (let i = 0; i < tapered.length; i++) {
      real += tapered[i] * Math.cos(2 * Math.PI * hz * i * stepS);
      imaginary += tapered[i] * Math.sin(2 * Math.PI * hz * i * stepS);
    }
    const power = (real ** 2 + imaginary ** 2) * hz;
    if (power > bestPower) [bestHz, bestPower] = [hz, power];
  }
  return bestHz;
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
