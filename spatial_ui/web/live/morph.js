// @ts-check
// New markup, written by changing only what differs. The browser then styles a few digits, and not a whole table.

/**
 * @param {Element} node
 * @param {string} markup
 */
export function morph(node, markup) {
  const template = document.createElement("template");
  template.innerHTML = markup;
  morphChildren(node, template.content);
}

/**
 * @param {Node} old
 * @param {Node} wanted Its children may be taken from it.
 */
function morphChildren(old, wanted) {
  const [had, children] = [[...old.childNodes], [...wanted.childNodes]];
  for (const spare of had.slice(children.length)) spare.remove();
  children.forEach((child, i) => {
    const present = had[i];
    if (!present) old.appendChild(child);
    else if (present.isEqualNode(child)) return;
    else if (present instanceof Text && child instanceof Text) present.data = child.data;
    else if (present instanceof Element && child instanceof Element && opening(present) === opening(child)) morphChildren(present, child);
    else present.replaceWith(child);
  });
}

/** @param {Element} element Its `tabindex` is left out, since scripts add that afterwards. */
function opening(element) {
  return [element.nodeName, ...[...element.attributes].filter(({ name }) => name !== "tabindex").map(({ name, value }) => `${name}=${value}`)].join(" ");
}
