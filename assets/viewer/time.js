// Times as scorers write them.

export const EPOCH_S = 30;
const DAY_S = 86400;

/** The time of day where the start is known, else the time since it. @param {Facts} facts @param {number} time */
export function clockText(facts, time) {
  const whole = Math.floor(time + (facts.clockS ?? 0) + 1e-6);
  const seconds = facts.clockS === null ? whole : whole % DAY_S;
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

/**
 * Read "23:15" or "23:15:30" as a clock time, "e120" as an epoch, and "95.5" as seconds.
 * @param {Facts} facts @param {string} text @param {number} gridS where the epochs begin
 */
export function parseTime(facts, text, gridS) {
  const epoch = /^(?:e|epoch|#)\s*(\d+)$/i.exec(text);
  if (epoch) return gridS + (Number(epoch[1]) - 1) * EPOCH_S;
  const clock = /^(\d+):(\d\d)(?::(\d\d))?$/.exec(text);
  if (!clock) return /^\d+([.,]\d+)?\s*s?$/.test(text) ? parseFloat(text.replace(",", ".")) : null;
  const seconds = Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3] ?? 0);
  return facts.clockS === null ? seconds : (seconds - Math.floor(facts.clockS) + DAY_S) % DAY_S;
}
