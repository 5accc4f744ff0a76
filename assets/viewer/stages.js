// The states of a hypnogram: their labels, colours and scoring keys.

export const UNSCORED = "?";
export const HUMAN_STAGES = ["W", "N1", "N2", "N3", "R"];
const STANDARD_STAGES = [...HUMAN_STAGES, "N4", "NREM", UNSCORED];
// As in eegcore/data/marks.py, the label of any other state says that it is one.
const CUSTOM_PREFIX = "stage: ";
/** @type {Record<string, string[]>} */
const AASM_KEYS = { W: ["w", "0"], N1: ["1"], N2: ["2"], N3: ["3"], N4: ["4"], R: ["r", "5"] };
/** @type {Record<string, string>} */
const SPELLINGS = { WAKE: "W", REM: "R" };

/** @param {Mark} mark */
export const isStage = ({ label }) =>
  STANDARD_STAGES.includes(label) || label.startsWith(CUSTOM_PREFIX);

/** @param {Mark} mark */
export const stateOf = ({ label }) =>
  label.startsWith(CUSTOM_PREFIX) ? label.slice(CUSTOM_PREFIX.length) : label;

/** @param {string} state */
export const labelFor = (state) =>
  STANDARD_STAGES.includes(state) ? state : CUSTOM_PREFIX + state;

/** Read a list such as "Wake, NREM, REM". @param {string} text */
export function parseStates(text) {
  const states = [];
  for (const name of text.split(",").map((part) => part.trim())) {
    const standard = SPELLINGS[name.toUpperCase()] ?? name.toUpperCase();
    if (name && name !== UNSCORED)
      states.push(STANDARD_STAGES.includes(standard) ? standard : name);
  }
  return [...new Set(states)];
}

/**
 * The keys of each state. The AASM's stages have their usual ones; other states are numbered.
 * @param {string[]} states @returns {[string, string[]][]}
 */
export function stateKeys(states) {
  const isAasm = states.every((state) => Object.hasOwn(AASM_KEYS, state));
  /** @type {[string, string[]][]} */
  const keys = [];
  for (const [index, state] of states.entries()) {
    const numbered = [String(index + 1)];
    if (state === "W" || state === "R") numbered.push(state.toLowerCase());
    keys.push([state, isAasm ? AASM_KEYS[state] : numbered]);
  }
  return [...keys, [UNSCORED, ["u"]]];
}

/** As in "1 for W, 2 for NREM, 3 for R, U for unscored". @param {string[]} states */
export function keysText(states) {
  const parts = [];
  for (const [state, [first]] of stateKeys(states)) {
    const key = first.toUpperCase();
    parts.push(key === state ? key : `${key} for ${state === UNSCORED ? "unscored" : state}`);
  }
  return parts.join(", ");
}

/** Join the stage marks that go on from one another. @param {Mark[]} marks */
export function stageRuns(marks) {
  /** @type {Mark[]} */
  const runs = [];
  for (const mark of marks.filter(isStage)) {
    const last = runs.at(-1);
    const goesOn = last?.label === mark.label && mark.onset - last.onset - last.duration < 1e-3;
    if (last && goesOn) last.duration = mark.onset + mark.duration - last.onset;
    else runs.push({ ...mark });
  }
  return runs;
}

/** From the top of a hypnogram down: wake, REM, and then ever deeper sleep. @param {string[]} states */
export function inHypnogramOrder(states) {
  const standard = ["W", "R", "N1", "N2", "N3", "N4", "NREM"];
  const custom = states.filter((state) => !STANDARD_STAGES.includes(state));
  return [...standard.filter((state) => states.includes(state)), ...new Set(custom)];
}
