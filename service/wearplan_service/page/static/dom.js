// Builds elements, and brings those on show up to date in place. Text only ever enters as text.

const SVG = "http://www.w3.org/2000/svg";
const properties = new WeakMap();

/** `html("td.number", {title}, ...children)`. The attributes are optional; functions become properties. */
export function html(selector, ...content) {
  return build((tag) => document.createElement(tag), selector, content);
}

export function svg(selector, ...content) {
  return build((tag) => document.createElementNS(SVG, tag), selector, content);
}

function build(create, selector, content) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  const functions = {};
  if (classes.length) element.setAttribute("class", classes.join(" ").trim());
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") functions[name] = value;
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  setProperties(element, functions);
  for (const child of nodes(content)) element.append(child);
  return element;
}

function nodes(content) {
  return content
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

function setProperties(element, functions) {
  for (const name in properties.get(element)) if (!(name in functions)) element[name] = null;
  properties.set(element, functions);
  Object.assign(element, functions);
}

/**
 * Makes `parent` hold this content. Elements that stay are kept, and with them the focus, the scroll position
 * and whatever has been typed. Siblings that come, go or move need a `data-key`.
 */
export function show(parent, ...content) {
  const focused = document.activeElement;
  updateChildren(parent, nodes(content));
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function updateChildren(parent, wanted) {
  const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(identity(node))) spare.set(identity(node), []);
    spare.get(identity(node)).push(node);
  }
  const kept = wanted.map((node) => update(spare.get(identity(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function update(old, wanted) {
  if (!old) return wanted;
  if (!(old instanceof Element)) {
    if (old.data !== wanted.data) old.data = wanted.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  setProperties(old, properties.get(wanted));
  // A custom element draws its own children.
  if (!old.localName.includes("-")) updateChildren(old, [...wanted.childNodes]);
  return old;
}
