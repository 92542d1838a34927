// @ts-check
// Makes an element's content equal to a fresh drawing, and keeps the nodes that are still the same.
// A field then keeps its focus and its caret, and a button the finger that is on it.

const HANDLERS = /** @type {const} */ ([
  "onclick",
  "oninput",
  "onsubmit",
  "onkeydown",
  "onpointerdown",
  "onpointermove",
  "onlostpointercapture",
]);

/** Nodes with the same identity stand for the same thing. @param {Node} node */
function identityOf(node) {
  if (!(node instanceof Element)) return "text";
  // A tap that began on a button must not end on one that writes something else.
  const words = node.hasAttribute("data-writes") ? node.textContent : "";
  const names = ["data-id", "name", "type"].map((name) => node.getAttribute(name));
  return [node.tagName, node.classList[0], ...names, words].join("|");
}

/** @param {Node} node @param {Node} fresh */
function update(node, fresh) {
  if (!(node instanceof Element && fresh instanceof Element)) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  for (const name of node instanceof HTMLElement ? HANDLERS : []) {
    const handler = Reflect.get(fresh, name);
    if (Reflect.get(node, name) !== handler) Reflect.set(node, name, handler);
  }
  const { value, checked } = /** @type {HTMLInputElement} */ (fresh);
  // A picture is drawn into its holder later, once that has its size.
  if (!node.hasAttribute("data-picture")) morph(node, [...fresh.childNodes]);
  const isControl = node instanceof HTMLInputElement || node instanceof HTMLSelectElement;
  if (isControl && node.value !== value) node.value = value;
  if (node instanceof HTMLInputElement) node.checked = checked;
}

/** @param {Element} element @param {unknown} content Nodes and texts, in arrays of any depth. */
export function morph(element, content) {
  const drawn = [content].flat(Infinity).filter(Boolean);
  const unused = [...element.childNodes];
  const nodes = drawn.map((part) => {
    const fresh = part instanceof Node ? part : new Text(String(part));
    const identity = identityOf(fresh);
    const index = unused.findIndex((old) => identityOf(old) === identity);
    if (index < 0) return fresh;
    const [kept] = unused.splice(index, 1);
    update(kept, fresh);
    return kept;
  });
  for (const node of unused) node.remove();
  let next = element.firstChild;
  for (const node of nodes) {
    // To move a node would take the focus from it, so the others go around it.
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else element.insertBefore(node, next);
  }
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
