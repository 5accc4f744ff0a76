// What each key does. The list of keys is made from the same table.

import { el } from "./dom.js";
import { eventsMatching, isStage, same } from "./marks.js";
import { LENGTHS_S } from "./viewer.js";

/**
 * @typedef {object} Tools
 * @property {Viewer} viewer
 * @property {import("./editor.js").Editor} editor
 * @property {import("./review.js").Review} review
 * @property {HTMLElement} root
 */

export const SCALES_UV = [1, 2, 5, 10, 20, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000];
/** @type {Record<string, string>} */
const STAGE_KEYS = { w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "R", 5: "R", u: "?" };
const NUDGE_S = 0.1;

/** @param {Viewer} viewer @param {number} pages */
export function turn(viewer, pages) {
  viewer.go(viewer.start + pages * viewer.settings.length);
}

/** Go to the next or previous of the marks that the list shows. @param {Viewer} viewer @param {number} step */
export function stepMark(viewer, step) {
  const listed = eventsMatching(viewer.visibleLayers, viewer.filter);
  const { selected, start, settings } = viewer;
  const isNear =
    selected && Math.abs(selected.mark.onset - start - settings.length / 2) < settings.length;
  const at = isNear
    ? listed.findIndex(
        (p) => p.layer.scorer === selected.layer.scorer && same(p.mark, selected.mark),
      )
    : -1;
  const fromPage =
    step > 0
      ? listed.find((p) => p.mark.onset >= start)
      : listed.findLast((p) => p.mark.onset < start);
  const next = at < 0 ? fromPage : listed[at + step];
  if (!next) return viewer.say(`There is no ${step > 0 ? "later" : "earlier"} mark.`);
  viewer.reveal(next.mark);
  viewer.select(next);
}

/** @param {Viewer} viewer */
export function savePicture(viewer) {
  const download = `eeg-${Math.round(viewer.page?.start ?? 0)}s.png`;
  el("a", { download, href: viewer.canvas.toDataURL() }).click();
}

/** @param {HTMLElement} root */
export function toggleKeys(root) {
  const open = root.querySelector(".ev-keys");
  if (open) return open.remove();
  const rows = COMMANDS.map(([, shown, words]) =>
    el("tr", {}, el("th", {}, shown), el("td", {}, words)),
  );
  const list = el(
    "div",
    { className: "ev-keys", role: "dialog", ariaLabel: "Keys" },
    el("table", {}, ...rows),
  );
  list.onclick = () => list.remove();
  root.append(list);
}

/** @param {Viewer} viewer @param {string} tool */
export function useTool(viewer, tool) {
  Object.assign(viewer, { tool, ruler: null });
  viewer.tell("controls", "paint");
}

/** @param {number[]} steps @param {number} value @param {number} by */
const stepped = (steps, value, by) => steps[steps.indexOf(value) + by] ?? value;

/** @param {Tools} tools @param {string} key */
function stage({ editor, review }, key) {
  const { current } = review;
  if (!current) return editor.stage(STAGE_KEYS[key]);
  if (isStage(current)) return review.judge({ ...current, label: STAGE_KEYS[key] });
}

/** @param {Tools} tools */
async function markScoredSoFar({ viewer }) {
  const seconds = Math.min(viewer.start + viewer.settings.length, viewer.facts.durationS);
  await viewer.ask("scored_until", { scorer: viewer.scorer, seconds });
  await viewer.loadLayers();
  viewer.say(`Saved: you have scored from the start to ${Math.round(seconds)} s.`);
}

/** @param {Tools} tools */
function cancel({ viewer, review, root }) {
  root.querySelector(".ev-keys")?.remove();
  review.stop();
  useTool(viewer, "mark");
}

/** @type {[string[], string, string, (tools: Tools, key: string) => unknown][]} */
const COMMANDS = [
  [["ArrowRight", "PageDown"], "→", "Next page", ({ viewer }) => turn(viewer, 1)],
  [["ArrowLeft", "PageUp"], "←", "Previous page", ({ viewer }) => turn(viewer, -1)],
  [
    ["shift+ArrowRight", "shift+ArrowLeft"],
    "Shift → ←",
    "A fifth of a page",
    ({ viewer }, key) => turn(viewer, key.endsWith("Right") ? 0.2 : -0.2),
  ],
  [
    ["Home", "End"],
    "Home, End",
    "First or last page",
    ({ viewer }, key) => viewer.go(key === "Home" ? 0 : Infinity),
  ],
  [
    ["ArrowUp", "ArrowDown"],
    "↑ ↓",
    "Larger or smaller traces",
    ({ viewer }, key) =>
      viewer.set({ scale: stepped(SCALES_UV, viewer.settings.scale, key === "ArrowUp" ? -1 : 1) }),
  ],
  [
    ["+", "=", "-"],
    "+ −, wheel",
    "Shorter or longer page",
    ({ viewer }, key) =>
      viewer.zoom(stepped(LENGTHS_S, viewer.settings.length, key === "-" ? 1 : -1)),
  ],
  [
    ["n", "p"],
    "N, P",
    "Next or previous mark",
    ({ viewer }, key) => stepMark(viewer, key === "n" ? 1 : -1),
  ],
  [["g"], "G", "Go to a time or an epoch", ({ root }) => root.querySelector("input")?.focus()],
  [Object.keys(STAGE_KEYS), "W 1 2 3 R U", "Score the epoch and move on (U: unscored)", stage],
  [
    ["m", "x", "k"],
    "M, X, K",
    "Dragging marks an event, marks an artefact, or measures (as does Shift)",
    ({ viewer }, key) => useTool(viewer, key === "m" ? "mark" : key === "x" ? "artefact" : "ruler"),
  ],
  [
    ["Delete", "Backspace"],
    "Delete",
    "Delete the selected mark",
    ({ editor }) => editor.replaceSelected(() => []),
  ],
  [
    ["l"],
    "L",
    "Give the selected mark the present label",
    ({ editor, viewer }) =>
      editor.replaceSelected((mark) => [{ ...mark, label: viewer.settings.label }]),
  ],
  [["ctrl+z"], "Ctrl Z", "Undo", ({ editor }) => editor.undo()],
  [["ctrl+y", "ctrl+shift+z"], "Ctrl Y", "Redo", ({ editor }) => editor.redo()],
  [["e"], "E", "I have scored up to the end of this page", markScoredSoFar],
  [
    ["a", "Enter"],
    "A",
    "Review: accept",
    ({ review }) => review.current && review.judge(review.current),
  ],
  [["d"], "D", "Review: reject", ({ review }) => review.judge(null)],
  [["s"], "S", "Review: skip", ({ review }) => review.current && review.skip()],
  [
    ["[", "]", ",", "."],
    "[ ]  , .",
    "Review: move the start, or the end (or drag them)",
    ({ review }, key) =>
      review.adjust(
        NUDGE_S * (Number(key === "]") - Number(key === "[")),
        NUDGE_S * (Number(key === ".") - Number(key === ",")),
      ),
  ],
  [["Escape"], "Esc", "Deselect, or leave the review", cancel],
  [["?", "h"], "?", "Show these keys", ({ root }) => toggleKeys(root)],
];

/** @param {KeyboardEvent} event */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const hasControl = ctrlKey || metaKey;
  const shift = shiftKey && (hasControl || key.length > 1) ? "shift+" : "";
  return (hasControl ? "ctrl+" : "") + shift + (key.length === 1 ? key.toLowerCase() : key);
}

/** @param {Tools} tools */
export function listenToKeys(tools) {
  /** @param {KeyboardEvent} event */
  function press(event) {
    const { target } = event;
    const isTyping =
      target instanceof Element && target.matches("input[type=text], select, textarea");
    const isOnControl =
      target instanceof Element && target.matches("button, a") && event.key === "Enter";
    const name = nameOf(event);
    const command = COMMANDS.find(([keys]) => keys.includes(name));
    if (isTyping || isOnControl || event.altKey || !command) return;
    event.preventDefault();
    // Streamlit has keys of its own, such as R to rerun the page.
    event.stopImmediatePropagation();
    tools.viewer.attempt(Promise.resolve(command[3](tools, name)));
  }
  window.addEventListener("keydown", press, { capture: true, signal: tools.viewer.closed.signal });
}
