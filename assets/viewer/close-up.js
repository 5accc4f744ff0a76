// How a candidate is shown for review: centred and enlarged, with the detector's band below it.

import { channelsOf, labelsShowing } from "./channels.js";
import { centreOf, medianDuration } from "./marks.js";
import { lengthHolding } from "./steps.js";
import { rounded } from "./time.js";

// The page holds this many of the detector's usual marks, so that all candidates look alike.
const MARKS_A_PAGE = 4.5;
// Long events need less around them, and waveforms cannot be read on a longer page.
const MAX_CONTEXT_S = 30;
const MAX_PAGE_S = 120;

/** @param {Viewer} viewer @param {Mark} candidate @returns {{start: number, changes: Partial<Settings>}} */
export function closeUp(viewer, candidate) {
  const usualS = medianDuration(viewer.detection?.marks ?? []) || candidate.duration;
  const neededS = Math.max(
    Math.min(MARKS_A_PAGE * usualS, MAX_CONTEXT_S),
    1.2 * candidate.duration,
  );
  const length = Math.min(lengthHolding(neededS), MAX_PAGE_S);
  // Of an event that is longer than the page, the onset matters most.
  const fits = candidate.duration < length;
  const start = fits ? centreOf(candidate) - length / 2 : candidate.onset - length / 4;
  const changes = {
    length,
    bandCount: 1,
    levels: /** @type {const} */ (""),
    ...channelSettings(viewer, candidate),
    ...filterSettings(viewer),
  };
  // The terms would take room from the signal, so they are left out unless the user chose them.
  if (!("underScore" in viewer.choices)) Object.assign(changes, { underScore: "" });
  return { start: rounded(Math.max(start, 0)), changes };
}

/** @param {Viewer} viewer @param {Mark} candidate @returns {Partial<Settings>} */
function channelSettings(viewer, candidate) {
  const { info, detection } = viewer;
  const usual = viewer.settingsWith({});
  const named = channelsOf(info, candidate);
  const driving = named.length ? named : (detection?.channels ?? [info.central]);
  const [first] = driving;
  if (detection?.poolsChannels || driving.length > 1) {
    // Seizures are read on a bipolar montage, where the spread over the head shows.
    const montage = info.montages.Bipolar?.length > 1 ? info.montages.Bipolar : usual.channels;
    const missing = driving.filter((channel) => !labelsShowing(montage, channel).length);
    return { channels: [...montage, ...missing], bandChannel: first };
  }
  const others = usual.reviewsInContext ? usual.channels.filter((label) => label !== first) : [];
  return { channels: [...others, first], enlarged: [first], bandChannel: first };
}

/** Display filters must not hide what the detector looks for. @param {Viewer} viewer @returns {Partial<Settings>} */
function filterSettings(viewer) {
  const band = viewer.detection?.mainBand;
  const { filters } = viewer.settingsWith({});
  const [highPass, lowPass] = filters.eeg;
  if (!band) return {};
  /** @type {[number, number]} */
  const eeg = [highPass > band[0] ? 0 : highPass, lowPass < band[1] ? 0 : lowPass];
  return String(eeg) === String(filters.eeg) ? {} : { filters: { ...filters, eeg } };
}
