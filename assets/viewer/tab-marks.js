// The list of marks, with a filter.

import { markColour } from "./colours.js";
import { counted, el, input } from "./dom.js";
import { growingList, markButton } from "./lists.js";
import { eventsMatching } from "./marks.js";

/** @param {Tools} tools */
export function marksTab({ viewer, review }) {
  /** @param {Placed} placed */
  function itemFor(placed) {
    const { layer, mark } = placed;
    const text = `${mark.label} · ${layer.scorer}`;
    return markButton(viewer, mark, markColour(viewer, placed), text, () => {
      if (review.current) review.stop();
      viewer.reveal(mark);
      viewer.select(placed);
    });
  }
  const list = growingList("Marks", itemFor);
  function update() {
    const found = eventsMatching(viewer.visibleLayers, viewer.filter);
    const isEmpty = !found.length && !viewer.filter;
    const count = counted(found.length, "mark");
    list.show(found, isEmpty ? "No marks yet. Drag over a trace to make one." : count);
  }
  const filter = input("Filter the marks", "", () => {}, "Filter by label, scorer or channel");
  filter.oninput = () => {
    viewer.filter = filter.value.trim();
    update();
  };
  viewer.on("marks", update);
  return el("div", {}, filter, list.element);
}
