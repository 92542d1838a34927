// Builds elements. Strings only ever become text nodes, so no name can turn into markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element[name] = value;
    else if (value !== undefined) element.setAttribute(name, value);
  }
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
  return html("button", { type: "button", onclick: onClick, ...attributes }, text);
}

const painted = new WeakMap();

/** Whether an element's picture is of other inputs than these, which it is taken to be of from now on. */
export function hasChanged(element, inputs) {
  const before = painted.get(element);
  painted.set(element, inputs);
  return before?.length !== inputs.length || before.some((input, i) => input !== inputs[i]);
}

/** Rebuilds an element's content only when `inputs` changed, which also keeps taps and focus. */
export function paint(element, inputs, build) {
  if (!hasChanged(element, inputs)) return;
  try {
    element.replaceChildren(...[build()].flat(Infinity).filter(Boolean));
  } catch (error) {
    painted.delete(element);
    throw error;
  }
}
