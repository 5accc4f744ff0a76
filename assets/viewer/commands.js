// What each key does. The list of keys is made from the same table.

import { el } from "./dom.js";
import { eventsMatching, same } from "./marks.js";
import { isStage, keysText, labelFor, stateKeys } from "./stages.js";
import { pageLengths, scales, stepped } from "./steps.js";
import { gridOffset } from "./time.js";

/**
 * @typedef {object} Command
 * @property {string} shown the keys, as the list shows them
 * @property {string} words what they do
 * @property {Record<string, () => unknown>} keys
 */

/** Go to the next or previous of the marks that the list shows. @param {Tools} tools @param {number} step */
export function stepMark({ viewer, review }, step) {
  if (review.current) review.stop();
  const listed = eventsMatching(viewer.visibleLayers, viewer.filter);
  const { selected, start, settings } = viewer;
  let next =
    step > 0
      ? listed.find(({ mark }) => mark.onset >= start)
      : listed.findLast(({ mark }) => mark.onset < start);
  if (selected && Math.abs(selected.mark.onset - start - settings.length / 2) < settings.length) {
    const index = listed.findIndex(
      ({ layer, mark }) => layer.scorer === selected.layer.scorer && same(mark, selected.mark),
    );
    if (index >= 0) next = listed[index + step];
  }
  if (!next) return viewer.say(`There is no ${step > 0 ? "later" : "earlier"} mark.`);
  viewer.reveal(next.mark);
  viewer.select(next);
}

/** @param {Viewer} viewer */
export function savePicture(viewer) {
  const download = `eeg-${Math.round(viewer.page?.start ?? 0)}s.png`;
  el("a", { download, href: viewer.canvas.toDataURL() }).click();
}

/** @param {Tools} tools */
export function toggleKeys(tools) {
  const open = tools.root.querySelector(".ev-keys");
  if (open) return open.remove();
  const rows = commands(tools).map(({ shown, words }) =>
    el("tr", {}, el("th", {}, shown), el("td", {}, words)),
  );
  const list = el(
    "div",
    { className: "ev-keys", role: "dialog", ariaLabel: "Keys" },
    el("table", {}, ...rows),
  );
  list.onclick = () => list.remove();
  tools.root.append(list);
}

/** @param {Viewer} viewer @param {string} tool */
export function useTool(viewer, tool) {
  Object.assign(viewer, { tool, ruler: null });
  viewer.tell("controls", "paint");
}

/** In a review, the candidate whose decision was undone comes up again. @param {Tools} tools */
export async function undo({ viewer, editor, review }) {
  const stepsBefore = editor.undone.length;
  await editor.undo();
  if (!viewer.isReviewing) return;
  if (editor.undone.length > stepsBefore) await review.start(review.order);
  else review.refresh();
}

/** @param {Tools} tools @param {string} state */
function stage({ editor, review }, state) {
  const { current } = review;
  if (!current) return editor.stage(state);
  if (isStage(current)) return review.decide({ ...current, label: labelFor(state) });
}

/** @param {Viewer} viewer */
async function markScoredSoFar(viewer) {
  const seconds = Math.min(viewer.start + viewer.settings.length, viewer.info.durationS);
  await viewer.ask("scored_until", { scorer: viewer.scorer, seconds });
  await viewer.loadLayers();
  viewer.say(`Saved: you have scored from the start to ${Math.round(seconds)} s.`);
}

/** @param {Tools} tools */
function cancel({ viewer, review, root }) {
  const keys = root.querySelector(".ev-keys");
  if (keys) return keys.remove();
  review.stop();
  useTool(viewer, "mark");
}

/** @param {string} shown @param {string} words @param {Command["keys"]} keys @returns {Command} */
const command = (shown, words, keys) => ({ shown, words, keys });

/** @param {Tools} tools */
function readingCommands(tools) {
  const { viewer, root } = tools;
  const { scale, length } = viewer.settings;
  const [forward, back] = [1, -1].map((pages) => () => viewer.turn(pages));
  const [shorter, longer] = [-1, 1].map(
    (by) => () => viewer.zoom(stepped(pageLengths(viewer), length, by)),
  );
  return [
    command("→", "Next page", { ArrowRight: forward, PageDown: forward }),
    command("←", "Previous page", { ArrowLeft: back, PageUp: back }),
    command("Shift → ←", "A fifth of a page", {
      "shift+ArrowRight": () => viewer.turn(0.2),
      "shift+ArrowLeft": () => viewer.turn(-0.2),
    }),
    command("Home, End", "First or last page", {
      Home: () => viewer.go(gridOffset(viewer.epochs)),
      End: () => viewer.go(Infinity),
    }),
    command("↑ ↓", "Larger or smaller traces", {
      ArrowUp: () => viewer.set({ scale: stepped(scales(viewer), scale, -1) }),
      ArrowDown: () => viewer.set({ scale: stepped(scales(viewer), scale, 1) }),
    }),
    command("+ −, wheel", "Shorter or longer page", { "+": shorter, "=": shorter, "-": longer }),
    command("N, P", "Next or previous mark", {
      n: () => stepMark(tools, 1),
      p: () => stepMark(tools, -1),
    }),
    command("G", "Go to a time or an epoch", { g: () => root.querySelector("input")?.focus() }),
  ];
}

/** @param {Tools} tools */
function scoringCommands(tools) {
  const { viewer, editor } = tools;
  const { states } = viewer.epochs;
  /** @type {Command["keys"]} */
  const stageKeys = {};
  const shown = [];
  for (const [state, keys] of stateKeys(states)) {
    for (const key of keys) stageKeys[key] = () => stage(tools, state);
    shown.push(keys[0].toUpperCase());
  }
  const remove = () => editor.replaceSelected(() => null);
  const redo = () => editor.redo();
  return [
    command(shown.join(" "), `Score the epoch and move on (${keysText(states)})`, stageKeys),
    command("M, X, K", "Dragging marks an event, marks an artefact, or measures (as does Shift)", {
      m: () => useTool(viewer, "mark"),
      x: () => useTool(viewer, "artefact"),
      k: () => useTool(viewer, "ruler"),
    }),
    command("Delete", "Delete the selected mark", { Delete: remove, Backspace: remove }),
    command("L", "Give the selected mark the present label", {
      l: () => editor.replaceSelected((mark) => ({ ...mark, label: viewer.settings.label })),
    }),
    command("Ctrl Z", "Undo", { "ctrl+z": () => undo(tools) }),
    command("Ctrl Y", "Redo", { "ctrl+y": redo, "ctrl+shift+z": redo }),
    command("E", "I have scored up to the end of this page", { e: () => markScoredSoFar(viewer) }),
  ];
}

/** @param {Tools} tools */
function reviewCommands({ review }) {
  const accept = () => review.current && review.decide(review.current);
  return [
    command("A", "Review: accept", { a: accept, Enter: accept }),
    command("D", "Review: reject", { d: () => review.decide(null) }),
    command("S", "Review: skip", { s: () => review.current && review.skip() }),
    command("[ ]  , .", "Review: move the start, or the end (or drag them)", {
      "[": () => review.nudge(-1, 0),
      "]": () => review.nudge(1, 0),
      ",": () => review.nudge(0, -1),
      ".": () => review.nudge(0, 1),
    }),
  ];
}

/** @param {Tools} tools @returns {Command[]} */
function commands(tools) {
  const help = () => toggleKeys(tools);
  return [
    ...readingCommands(tools),
    ...scoringCommands(tools),
    ...reviewCommands(tools),
    command("Esc", "Deselect, or leave the review", { Escape: () => cancel(tools) }),
    command("?", "Show these keys", { "?": help, h: help }),
  ];
}

/** @param {KeyboardEvent} event */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const hasControl = ctrlKey || metaKey;
  const isCharacter = key.length === 1;
  // Shift is part of typing a character such as "?", so it is not named there.
  const parts = [
    hasControl ? "ctrl+" : "",
    shiftKey && (hasControl || !isCharacter) ? "shift+" : "",
    isCharacter ? key.toLowerCase() : key,
  ];
  return parts.join("");
}

/** Whether a key is meant for the focused control. @param {KeyboardEvent} event */
function isForControl({ target, key }) {
  if (!(target instanceof Element)) return false;
  if (target.matches("input[type=text], select, textarea")) return true;
  return key === "Enter" && target.matches("button, a");
}

/** @param {Tools} tools */
export function listenToKeys(tools) {
  /** @param {KeyboardEvent} event */
  function press(event) {
    if (isForControl(event) || event.altKey) return;
    const name = nameOf(event);
    const act = commands(tools).find(({ keys }) => name in keys)?.keys[name];
    if (!act) return;
    event.preventDefault();
    // Streamlit has keys of its own, such as R to rerun the page.
    event.stopImmediatePropagation();
    tools.viewer.attempt(Promise.resolve(act()));
  }
  window.addEventListener("keydown", press, { capture: true, signal: tools.viewer.closed.signal });
}
