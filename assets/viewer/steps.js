// The page lengths and amplitude scales that the user steps through.

import { pageLengthFor } from "./settings.js";

const LENGTHS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90, 120, 300];
const SCALE_STEPS = [1, 1.5, 2, 3, 5, 7.5];

/** @param {number[]} values */
export const sortedSet = (values) => [...new Set(values)].sort((a, b) => a - b);

/** The usual lengths, and one that holds whole epochs. @param {Viewer} viewer */
export const pageLengths = ({ epochs, settings }) =>
  sortedSet([...LENGTHS_S, pageLengthFor(epochs.lengthS), settings.length]);

/** The shortest usual page that holds this much time. @param {number} seconds */
export const lengthHolding = (seconds) =>
  LENGTHS_S.find((length) => length >= seconds) ?? Math.max(...LENGTHS_S);

/** Round numbers around the scale that the recording opened with. @param {Viewer} viewer */
export function scales({ defaults, settings }) {
  const exponent = Math.floor(Math.log10(defaults.scale));
  const sizes = [settings.scale];
  for (let power = exponent - 2; power <= exponent + 1; power++) {
    sizes.push(...SCALE_STEPS.map((step) => Number(`${step}e${power}`)));
  }
  return sortedSet(sizes);
}

/** @param {number[]} steps @param {number} value @param {number} by */
export const stepped = (steps, value, by) => steps[steps.indexOf(value) + by] ?? value;
