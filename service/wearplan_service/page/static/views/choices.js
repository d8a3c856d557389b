// A screen's filters, sorting and page. They are kept in its address, so Back, a reload and a link all keep them.

/** @type {Map<string, string>} */
const lastAddresses = new Map();
/** @type {URLSearchParams | null} */
let inMemory = null;

/** A report's address names the section to scroll to, so a report keeps its choices apart from it. */
export function keepChoicesInMemory() {
  inMemory = new URLSearchParams();
}

function addressParts() {
  const [, view = "", query = ""] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s) ?? [];
  return { view, choices: inMemory ?? new URLSearchParams(query) };
}

/**
 * The present value of a choice. An address can be edited, so a value that is not `allowed` counts as none.
 * @param {string} name
 * @param {string} [usual] the value while nothing is chosen
 * @param {string[]} [allowed]
 */
export function chosen(name, usual = "", allowed) {
  const value = addressParts().choices.get(name);
  return value && (!allowed || allowed.includes(value)) ? value : usual;
}

/**
 * Changes some choices, and leaves the others. An empty value or 0 removes one. The caller then redraws.
 * @param {Record<string, string | number | null | undefined>} changes
 */
export function choose(changes) {
  const { view, choices } = addressParts();
  for (const [name, value] of Object.entries(changes)) {
    if (value) choices.set(name, `${value}`);
    else choices.delete(name);
  }
  if (inMemory) return;
  const address = `#/${view}${choices.size ? "?" : ""}${choices}`;
  if (address !== location.hash) history.replaceState(null, "", address);
  lastAddresses.set(view, address);
}

/**
 * The address of a screen with the choices that were last made on it.
 * @param {string} view
 */
export function lastAddress(view) {
  return lastAddresses.get(view) ?? `#/${view}`;
}
