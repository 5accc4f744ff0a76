// What this browser remembers: how each recording is shown, and who is scoring.

const MOST_SHOWN = 24;

/** @param {string} recording @param {Facts} facts @returns {Settings} */
export function loadSettings(recording, facts) {
  const body = facts.channels.filter((c) => ["eeg", "eog", "emg"].includes(c.kind));
  const shown = (body.length ? body : facts.channels).map((c) => c.label);
  const few = shown.slice(0, MOST_SHOWN);
  /** @type {Settings} */
  const settings = {
    length: 30,
    channels: few.includes(facts.central) || !few.length ? few : [facts.central, ...few.slice(1)],
    gains: {},
    flipped: [],
    scale: 200,
    negativeUp: true,
    guides: false,
    filters: [0, 0, 0],
    levels: shown.length > 8 ? "" : "dwt",
    levelChannel: facts.central,
    wavelet: "db4",
    depth: 5,
    hidden: [],
    label: "spindle",
    ...JSON.parse(localStorage.getItem(`eegcore:${recording}`) ?? "{}"),
  };
  // Another workspace may have had a different recording under this name.
  const labels = facts.channels.map((c) => c.label);
  const exists = (/** @type {string} */ own) => labels.some((label) => own.startsWith(label));
  return settings.channels.every(exists) && exists(settings.levelChannel)
    ? settings
    : { ...settings, channels: few, levelChannel: facts.central };
}

/** @param {string} recording @param {Settings} settings */
export function saveSettings(recording, settings) {
  localStorage.setItem(`eegcore:${recording}`, JSON.stringify(settings));
}

export const loadScorer = () => localStorage.getItem("eegcore-scorer") || "me";

/** @param {string} scorer */
export const saveScorer = (scorer) => localStorage.setItem("eegcore-scorer", scorer);
