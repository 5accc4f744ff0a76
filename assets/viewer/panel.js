// The tabs beside the traces.

import { button, el } from "./dom.js";
import { channelsTab } from "./tab-channels.js";
import { detectorTab } from "./tab-detector.js";
import { marksTab } from "./tab-marks.js";
import { scorersTab } from "./tab-scorers.js";

/** @param {Tools} tools @param {string} first */
export function panel(tools, first) {
  const { viewer, review } = tools;
  /** @type {Record<string, HTMLElement>} */
  const tabs = {
    Marks: marksTab(tools),
    Channels: channelsTab(viewer),
    Scorers: scorersTab(viewer),
    Detector: detectorTab(tools),
  };
  const buttons = Object.keys(tabs).map((name) => button(name, "", () => show(name)));
  /** @param {string} chosen */
  function show(chosen) {
    for (const [i, [name, tab]] of Object.entries(tabs).entries()) {
      Object.assign(tab, { hidden: name !== chosen, className: "ev-tab" });
      Object.assign(buttons[i], { role: "tab", ariaSelected: String(name === chosen) });
    }
  }
  show(first);
  viewer.on("review", () => review.current && show("Detector"));
  return el(
    "div",
    { className: "ev-panel" },
    el("div", { role: "tablist" }, ...buttons),
    ...Object.values(tabs),
  );
}
