// Building elements. Text is only ever set as text, so no label or file name can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, unknown>} [properties]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return /** @type {HTMLElementTagNameMap[K]} */ (element);
}

/** @param {string} text @param {string} name what it does, unless the text says so @param {() => unknown} act */
export function button(text, name, act) {
  const element = el("button", { type: "button", title: name, ariaLabel: name || text }, text);
  element.onclick = () => {
    // The keys go on working after a click.
    element.blur();
    act();
  };
  return element;
}

/**
 * @param {string} name
 * @param {(string | number | [string | number, string])[]} options values, or values with titles
 * @param {string | number} value
 * @param {(value: string) => unknown} change
 */
export function select(name, options, value, change) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const element = el("select", { title: name, ariaLabel: name });
  element.append(...pairs.map(([key, text]) => el("option", { value: key }, String(text))));
  element.value = String(value);
  element.onchange = () => {
    element.blur();
    change(element.value);
  };
  return element;
}

/** An option of a `select`. @param {string | number} value @param {string} title @returns {[string | number, string]} */
export const titled = (value, title) => [value, title];

/** @param {string} name @param {string} value @param {(value: string) => unknown} change */
export function input(name, value, change, placeholder = "") {
  const element = el("input", { type: "text", title: name, ariaLabel: name, value, placeholder });
  element.onchange = () => change(element.value.trim());
  element.onkeydown = (event) => {
    if (event.key === "Enter" || event.key === "Escape") element.blur();
  };
  return element;
}

/** @param {string} name @param {boolean} checked @param {(checked: boolean) => unknown} change */
export function checkbox(name, checked, change) {
  const element = el("input", { type: "checkbox", title: name, ariaLabel: name, checked });
  element.onchange = () => {
    element.blur();
    change(element.checked);
  };
  return element;
}

/** @param {...(Node | string)} children */
export const labelled = (...children) => el("label", {}, ...children);

/** @param {...(Node | string)} children */
export const row = (...children) => el("div", { className: "ev-row" }, ...children);

/** @param {string} text */
export const note = (text) => el("p", { className: "ev-note" }, text);

/** As in "1 mark" and "2 marks". @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} colour */
export function swatch(colour) {
  const element = el("span", { className: "ev-swatch" });
  element.style.background = colour;
  return element;
}

/** @param {string[]} list @param {string} item @param {boolean} isIn */
export function toggled(list, item, isIn) {
  const others = list.filter((other) => other !== item);
  return isIn ? [...others, item] : others;
}

/** Size a canvas for the screen's pixels. @param {HTMLCanvasElement} canvas @param {Theme} theme */
export function clearedPen(canvas, theme) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
    Math.round(n * ratio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {Pen} */ (canvas.getContext("2d", { alpha: false }));
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  Object.assign(pen, { fillStyle: theme.paper, globalAlpha: 1, lineWidth: 1 });
  Object.assign(pen, { font: "11px sans-serif", textBaseline: "middle", textAlign: "left" });
  pen.fillRect(0, 0, width, height);
  return pen;
}

/** @param {Pen} pen @param {string} colour @param {number} opacity @param {number[]} box */
export function fill(pen, colour, opacity, [x, y, width, height]) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: opacity });
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

/** @param {Pen} pen @param {string} colour @param {string} text @param {number} x @param {number} y */
export function write(pen, colour, text, x, y, widest = 2000) {
  pen.fillStyle = colour;
  pen.fillText(text, x, y, widest);
}
