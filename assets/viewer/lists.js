// Lists of marks, in which a click goes to a mark.

import { el, note, swatch } from "./dom.js";
import { clockText } from "./time.js";

const FIRST_ITEMS = 100;

/** @param {Viewer} viewer @param {Mark} mark @param {string} colour @param {string} text @param {() => void} open */
export function markButton(viewer, mark, colour, text, open) {
  const words = `${clockText(viewer.info, mark.onset)} ${text}`;
  const item = el("button", { type: "button", className: "ev-item", title: words });
  item.append(swatch(colour), words);
  item.onclick = () => {
    item.blur();
    open();
  };
  return item;
}

/**
 * A list that builds its items only as the user scrolls to them.
 * @template T @param {string} name @param {(entry: T) => HTMLElement} itemFor
 */
export function growingList(name, itemFor) {
  const element = el("div", { role: "list", ariaLabel: name, className: "ev-list" });
  /** @type {T[]} */
  let entries = [];
  let heading = "";
  let count = FIRST_ITEMS;
  function build() {
    element.hidden = !heading;
    element.replaceChildren(note(heading), ...entries.slice(0, count).map(itemFor));
  }
  element.onscroll = () => {
    const isNearEnd = element.scrollTop + 2 * element.clientHeight > element.scrollHeight;
    if (!isNearEnd || entries.length <= count) return;
    count *= 2;
    build();
  };
  /** With no heading the list is hidden. @param {T[]} newEntries @param {string} newHeading */
  function show(newEntries, newHeading) {
    [entries, heading] = [newEntries, newHeading];
    build();
  }
  return { element, show };
}
