// Questions about marks.

export const STAGES = ["W", "R", "N1", "N2", "N3", "N4"];

/** @param {Mark} mark */
export const isStage = (mark) => mark.label === "?" || STAGES.includes(mark.label);

/** @param {Mark} mark */
export const isSpan = (mark) => mark.label === "scored_span" || mark.label === "reviewed_span";

/** @param {Mark} mark */
export const isEvent = (mark) => !isStage(mark) && !isSpan(mark);

/** @param {Mark} mark */
export const endOf = (mark) => mark.onset + mark.duration;

/** @param {Mark} a @param {Mark} b */
export const same = (a, b) =>
  a.onset === b.onset &&
  a.duration === b.duration &&
  a.label === b.label &&
  a.channel === b.channel;

/** @param {Layer} layer @param {number} from @param {number} to */
export const between = (layer, from, to) =>
  layer.marks.filter((mark) => mark.onset < to && endOf(mark) >= from);

/** @param {Layer[]} layers @param {string} filter @returns {Placed[]} */
export function eventsMatching(layers, filter) {
  const words = filter.toLowerCase().split(/\s+/);
  return layers
    .flatMap((layer) => layer.marks.filter(isEvent).map((mark) => ({ layer, mark })))
    .filter(({ layer, mark }) => {
      const text = `${mark.label} ${layer.scorer} ${mark.channel ?? ""}`.toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => a.mark.onset - b.mark.onset);
}

/** @param {number} from @param {number} to @param {Omit<Mark, "onset" | "duration">} rest @returns {Mark} */
export function spanning(from, to, rest) {
  const [onset, end] = [Math.min(from, to), Math.max(from, to)].map((t) => Math.round(t * 1000));
  return {
    label: rest.label,
    channel: rest.channel,
    onset: onset / 1000,
    duration: (end - onset) / 1000,
  };
}
