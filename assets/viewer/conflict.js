// An edit of a mark that another tab has changed. Both versions stay on the screen until the
// scorer has chosen one.

import { button, el } from "./dom.js";
import { centreOf, endOf, same } from "./marks.js";
import { isStage, stateOf } from "./stages.js";

/** @param {Mark} mark */
const described = (mark) =>
  `${stateOf(mark)} from ${mark.onset.toFixed(2)} to ${endOf(mark).toFixed(2)} s`;

/**
 * What another tab made of a mark: the nearest of the marks that are new to its layer.
 * @param {Viewer} viewer @param {Placed} original with the layer as this tab knew it
 * @returns {Placed | null}
 */
function successorOf(viewer, original) {
  const layer = viewer.layers.find(({ scorer }) => scorer === original.layer.scorer);
  if (!layer) return null;
  const distance = (/** @type {Mark} */ mark) => Math.abs(centreOf(mark) - centreOf(original.mark));
  const [nearest] = layer.marks
    .filter((mark) => mark.channel === original.mark.channel && distance(mark) < 300)
    .filter((mark) => mark.label === original.mark.label || distance(mark) === 0)
    .filter((mark) => isStage(mark) === isStage(original.mark))
    .filter((mark) => !original.layer.marks.some((known) => same(known, mark)))
    .sort((a, b) => distance(a) - distance(b));
  return nearest ? { layer, mark: nearest } : null;
}

/**
 * @param {import("./editor.js").Editor} editor @param {Placed} original
 * @param {Mark | null} wanted what this tab made of it; null if it deleted it
 */
export async function offerChoice(editor, original, wanted) {
  const { viewer } = editor;
  await viewer.loadLayers();
  const successor = successorOf(viewer, original);
  viewer.select(successor);
  if (!successor && !wanted) return;

  /** @param {() => unknown} act */
  const choosing = (act) => () => {
    editor.question?.remove();
    editor.question = viewer.draft = null;
    viewer.tell("paint");
    act();
  };
  const theirs = successor
    ? `changed this mark to ${described(successor.mark)}`
    : "deleted this mark";
  const mine = wanted ? `Here it is ${described(wanted)} (dashed).` : "Here it was deleted.";
  const buttons = [
    button(
      "Keep the other tab's",
      "",
      choosing(() => viewer.say("The other tab's edit stands.")),
    ),
    button(
      "Use this tab's",
      "",
      choosing(() => editor.edit(wanted, successor)),
    ),
  ];
  if (successor && wanted)
    buttons.push(
      button(
        "Keep both",
        "",
        choosing(() => editor.edit(wanted)),
      ),
    );
  editor.question?.remove();
  editor.question = el(
    "div",
    { className: "ev-question", role: "alertdialog", ariaLabel: "Edited in two tabs" },
    el("span", {}, `Another tab has ${theirs}. ${mine}`),
    ...buttons,
  );
  viewer.draft = wanted;
  viewer.canvas.before(editor.question);
}
