// The list of marks, with a filter.

import { el, input, note, swatch } from "./dom.js";
import { eventsMatching } from "./marks.js";
import { clockText } from "./time.js";

const LISTED = 100;

/** @param {Viewer} viewer @param {Mark} mark @param {string} colour @param {string} text @param {() => void} [also] */
export function markButton(viewer, mark, colour, text, also) {
  const words = `${clockText(viewer.facts, mark.onset)} ${text}`;
  const made = el(
    "button",
    { type: "button", className: "ev-item", title: words },
    swatch(colour),
    words,
  );
  made.onclick = () => {
    made.blur();
    viewer.reveal(mark);
    also?.();
  };
  return made;
}

/** @param {Viewer} viewer */
export function marksTab(viewer) {
  const list = el("div", { role: "list", ariaLabel: "Marks" });
  const filter = input("Filter the marks", "", () => {}, "Filter by label, scorer or channel");
  let most = LISTED;
  function fillList() {
    const found = eventsMatching(viewer.visibleLayers, viewer.filter);
    const items = found.slice(0, most).map((placed) => {
      const { layer, mark } = placed;
      return markButton(viewer, mark, layer.colour, `${mark.label} · ${layer.scorer}`, () =>
        viewer.select(placed),
      );
    });
    const count =
      found.length || viewer.filter
        ? `${found.length} marks`
        : "No marks yet. Drag over a trace to make one.";
    list.replaceChildren(note(count), ...items);
  }
  filter.oninput = () => {
    viewer.filter = filter.value.trim();
    most = LISTED;
    fillList();
  };
  viewer.on("marks", fillList);
  const tab = el("div", {}, filter, list);
  tab.onscroll = () => {
    if (tab.scrollTop + 2 * tab.clientHeight < tab.scrollHeight || list.childElementCount <= most)
      return;
    most *= 2;
    fillList();
  };
  return tab;
}
