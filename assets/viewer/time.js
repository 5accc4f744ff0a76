// Times as scorers write them, and the grid of epochs.

const DAY_S = 86400;
// Sums of decimal times differ in their last bits.
const TOLERANCE = 1e-6;

/** Times are kept to a tenth of a millisecond. @param {number} seconds */
export const rounded = (seconds) => Math.round(seconds * 1e4) / 1e4;

/** The time of day where the start is known, else the time since it. @param {RecordingInfo} info @param {number} time */
export function clockText({ clockS }, time, decimals = 0) {
  const exact = time + (clockS ?? 0) + TOLERANCE;
  const seconds = clockS === null ? exact : exact % DAY_S;
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  const text = parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
  const fraction = String(Math.floor((seconds % 1) * 10 ** decimals)).padStart(decimals, "0");
  return decimals ? `${text}.${fraction}` : text;
}

/** @param {number} seconds */
export function durationText(seconds) {
  if (seconds < 0.2) return `${Number((seconds * 1000).toPrecision(3))} ms`;
  return `${seconds.toFixed(seconds < 10 ? 2 : 0)} s`;
}

/** Where the first whole epoch starts. A hypnogram need not begin at 0. @param {Epochs} epochs */
export const gridOffset = ({ startS, lengthS }) =>
  rounded(startS - Math.floor(startS / lengthS + TOLERANCE) * lengthS);

/** The number of the epoch at a time, from 1. @param {Epochs} epochs @param {number} time */
export const epochNumber = (epochs, time) =>
  Math.floor((time - gridOffset(epochs)) / epochs.lengthS + TOLERANCE) + 1;

/** @param {Epochs} epochs @param {number} number */
export const epochStart = (epochs, number) =>
  rounded(gridOffset(epochs) + (number - 1) * epochs.lengthS);

/** The start of the epoch that holds a time. @param {Epochs} epochs @param {number} time */
export const epochAt = (epochs, time) => epochStart(epochs, epochNumber(epochs, time));

/**
 * Read "23:15" or "23:15:30" as a clock time, "e120" as an epoch, and "95.5" as seconds.
 * @param {RecordingInfo} info @param {Epochs} epochs @param {string} text
 */
export function parseTime({ clockS }, epochs, text) {
  const epoch = /^(?:e|epoch|#)\s*(\d+)$/i.exec(text);
  if (epoch) return epochStart(epochs, Number(epoch[1]));
  if (/^\d+([.,]\d+)?\s*s?$/.test(text)) return parseFloat(text.replace(",", "."));
  const clock = /^(\d+):(\d\d)(?::(\d\d))?$/.exec(text);
  if (!clock) return null;
  const seconds = Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3] ?? 0);
  return clockS === null ? seconds : (seconds - Math.floor(clockS) + DAY_S) % DAY_S;
}
