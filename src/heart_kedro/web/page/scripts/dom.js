// Building the page. Strings become text nodes, so no name or label is ever read as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

const builtFrom = new WeakMap();

/** Rebuilds a node only when `inputs` change, which spares the focus and screen readers. */
export function refill(node, inputs, build) {
  const last = builtFrom.get(node);
  if (last?.length === inputs.length && last.every((each, i) => each === inputs[i])) return;
  builtFrom.set(node, [...inputs]);
  node.replaceChildren(...build().filter(Boolean));
}

export const setText = (node, text) => refill(node, [text], () => [text]);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function showProblem(message) {
  $("problem").textContent = capitalised(message);
  $("problem").hidden = !message;
}

/** A handler whose failure is shown on the page. */
export const reporting = (action) => async (event) => {
  showProblem("");
  try {
    await action(event);
  } catch (error) {
    showProblem(error.message);
  }
};

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
