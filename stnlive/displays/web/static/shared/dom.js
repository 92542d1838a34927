// Builds elements. Strings only ever become text nodes, so no name can turn into markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function picture({ width, height }, description, ...children) {
  const attributes = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description };
  return svg("svg", attributes, children);
}

export function line(x1, y1, x2, y2, classes) {
  return svg("line", { x1, y1, x2, y2, class: classes });
}

export function rect(x, y, width, height, classes) {
  const size = { width: Math.max(width, 0), height: Math.max(height, 0) };
  return svg("rect", { x, y, ...size, class: classes });
}

export function label(x, y, text, classes = "") {
  return svg("text", { x, y, class: classes }, text);
}

export function button(text, onClick, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", onClick);
  return element;
}

const painted = new WeakMap();

/** Rebuilds an element's content only when `inputs` changed, which also keeps taps and focus. */
export function paint(element, inputs, build) {
  const before = painted.get(element);
  if (before?.length === inputs.length && before.every((input, i) => input === inputs[i])) return;
  element.replaceChildren(...[build()].flat(Infinity).filter(Boolean));
  painted.set(element, inputs);
}
