// @ts-check
// On a phone, the picture that a slider changes may be off the screen or behind the sidebar.
// Then it floats into view for as long as the slider moves.

/** @type {HTMLElement | null} */
let floating = null;

/**
 * @param {HTMLElement[]} changed The parts that the last frame changed, in the order of the page.
 * @param {HTMLElement} slider
 */
export function peek(changed, slider) {
  if (floating || innerWidth > 767) return;
  const pictures = changed.filter((host) => host.matches(".so-picture") && host.offsetHeight);
  if (!pictures.length || pictures.some(isInView) || !pictures[0].showPopover) return;
  pictures.sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top);
  floating = pictures[0];
  const { top, bottom } = slider.getBoundingClientRect();
  const above = top > innerHeight - bottom;
  /** @type {HTMLElement} */ (floating.parentElement).style.minHeight = `${floating.offsetHeight}px`;
  floating.style.inset = above ? "0 0 auto" : "auto 0 0";
  floating.style.maxHeight = `${above ? top : innerHeight - bottom}px`;
  floating.popover = "manual";
  floating.showPopover();
}

export function endPeek() {
  if (!floating) return;
  floating.popover = null;
  floating.style.inset = "";
  floating.style.maxHeight = "";
  floating.parentElement?.style.removeProperty("min-height");
  floating = null;
}

/** @param {HTMLElement} host */
function isInView(host) {
  const { left, top, width, height } = host.getBoundingClientRect();
  return [0.2, 0.8].every((share) => host.contains(document.elementFromPoint(left + width / 2, top + share * height)));
}
