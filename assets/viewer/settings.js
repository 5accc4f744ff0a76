// What this browser remembers: how each recording is shown, and who is scoring.

const PAGE_S = 30;
const BAND_COUNT = 3;

/** The whole number of epochs that comes nearest to the usual page. @param {number} epochS */
export function pageLengthFor(epochS) {
  const epochs = epochS > PAGE_S / 2 ? 1 : Math.round(PAGE_S / epochS);
  return Math.round(epochs * epochS * 1000) / 1000;
}

/** @param {RecordingInfo} info @returns {Settings} */
export function defaultSettings({ opening, epochs, central }) {
  return {
    length: epochs ? pageLengthFor(epochs.lengthS) : PAGE_S,
    channels: opening.channels,
    gains: {},
    flipped: [],
    scale: opening.scales[0]?.size ?? 200,
    negativeUp: true,
    guides: false,
    filters: opening.filters,
    notch: opening.notch,
    levels: opening.showsLevels ? "dwt" : "",
    levelChannel: central,
    wavelet: "db4",
    depth: 5,
    hidden: [],
    label: "spindle",
    epochS: 0,
    states: [],
    bandCount: BAND_COUNT,
    bandChannel: "",
    underScore: "terms",
    enlarged: [],
    reviewsInContext: false,
  };
}

/** What the user has changed. @param {string} recording @param {RecordingInfo} info @returns {Partial<Settings>} */
export function loadChoices(recording, info) {
  const choices = JSON.parse(localStorage.getItem(`eegcore:${recording}`) ?? "{}");
  if (Array.isArray(choices.filters)) upgrade(choices);
  // Another workspace may have had a different recording under this name.
  const labels = [info.central, ...info.channels.map((channel) => channel.label)];
  const exists = (/** @type {string} */ name) => labels.some((label) => name.startsWith(label));
  if (!choices.channels?.every(exists)) delete choices.channels;
  if (!exists(choices.levelChannel ?? "")) delete choices.levelChannel;
  return choices;
}

/**
 * The first release stored every setting, with one set of filters for all channels. Its defaults
 * are dropped, since they were nobody's choice.
 * @param {Record<string, any>} choices
 */
function upgrade(choices) {
  const [highPass, lowPass, notch] = choices.filters;
  const band = [highPass, lowPass];
  Object.assign(choices, { filters: { eeg: band, emg: band, ecg: band }, notch });
  if (!highPass && !lowPass) delete choices.filters;
  if (!notch) delete choices.notch;
  if (choices.scale === 200) delete choices.scale;
  if (choices.length === PAGE_S) delete choices.length;
}

/** @param {string} recording @param {Partial<Settings>} choices */
export function saveChoices(recording, choices) {
  localStorage.setItem(`eegcore:${recording}`, JSON.stringify(choices));
}

export const loadScorer = () => localStorage.getItem("eegcore-scorer") || "me";

/** @param {string} scorer */
export const saveScorer = (scorer) => localStorage.setItem("eegcore-scorer", scorer);
