// Which traces a mark belongs on, however its channels are spelt.

const NEUTRAL_WORDS = ["EEG", "REF", "LE", "AR", "POL", "AVERAGE"];
/** @type {Record<string, string>} */
const SYNONYMS = { A1: "M1", A2: "M2", T3: "T7", T4: "T8", T5: "P7", T6: "P8" };

/** @type {Map<string, string[]>} A mark may name dozens of channels, on every page. */
const knownElectrodes = new Map();

/** "EEG C3-A2" gives C3 and M2. @param {string} label */
function electrodesOf(label) {
  const known = knownElectrodes.get(label);
  if (known) return known;
  const words = label.toUpperCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const named = words.filter((word) => !NEUTRAL_WORDS.includes(word));
  const electrodes = (named.length ? named : words).map((word) => SYNONYMS[word] ?? word);
  knownElectrodes.set(label, electrodes);
  return electrodes;
}

/** The channels that a mark names. @param {RecordingInfo} info @param {Mark} mark */
export function channelsOf(info, { channel }) {
  if (!channel) return [];
  if (info.channels.some(({ label }) => label === channel)) return [channel];
  return channel.split("+").map((name) => name.trim());
}

/**
 * Those of `labels` that show a channel: itself, or else the derivations of its electrode.
 * @param {string[]} labels @param {string} channel
 */
export function labelsShowing(labels, channel) {
  if (labels.includes(channel)) return [channel];
  const wanted = electrodesOf(channel);
  const alike = labels.filter((label) => String(electrodesOf(label)) === String(wanted));
  return alike.length ? alike : labels.filter((label) => electrodesOf(label).includes(wanted[0]));
}

/** The rows of a mark's channels, with their levels and bands. @param {RecordingInfo} info @param {Row[]} rows @param {Mark} mark */
export function rowsOf(info, rows, mark) {
  const labels = rows.filter(({ line }) => line.role === "channel").map(({ line }) => line.channel);
  const channels = channelsOf(info, mark);
  const shown = channels.flatMap((channel) => labelsShowing(labels, channel));
  return rows.filter(({ line }) => shown.includes(line.channel) || channels.includes(line.channel));
}
