// @ts-check
// Paints a part of the page onto a canvas, where the browser has laid it out.

const LEFT_OUT = ".katex-mathml, .modebar-container, .so-tools, .so-overlay, .so-tip, .so-note, .gl-canvas-pick";

/**
 * @param {OffscreenCanvasRenderingContext2D} context Its coordinates are those of the window.
 * @param {Element} node
 */
export async function photograph(context, node) {
  const style = getComputedStyle(node);
  if (node.matches(LEFT_OUT) || style.display === "none") return;
  const { x, y, width, height } = node.getBoundingClientRect();
  if (node instanceof SVGSVGElement) return drawing(context, node);
  context.fillStyle = style.backgroundColor;
  context.fillRect(x, y, width, height);
  if (node instanceof HTMLCanvasElement && node.width) context.drawImage(node, x, y, width, height);
  const rule = parseFloat(style.borderBottomWidth); // as in a fraction
  context.fillStyle = style.borderBottomColor;
  context.fillRect(x, y + height - rule, width, rule);
  if (node.matches(".so-swatch")) {
    const swatch = getComputedStyle(node, "::before");
    const side = parseFloat(swatch.width);
    context.fillStyle = swatch.backgroundColor;
    context.fillRect(x, y + (height - side) / 2, side, side);
  }
  for (const child of node.childNodes) {
    if (child instanceof Element) await photograph(context, child);
    else if (child instanceof Text) words(context, child, style, style.overflowX === "hidden" ? x + width : Infinity);
  }
}

/**
 * @param {OffscreenCanvasRenderingContext2D} context
 * @param {CSSStyleDeclaration} style
 * @param {string} colour
 */
function setFont(context, style, colour) {
  context.font = `${style.fontStyle} ${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
  context.fillStyle = colour;
  context.textAlign = "left";
  context.textBaseline = "alphabetic";
}

/**
 * @param {OffscreenCanvasRenderingContext2D} context
 * @param {Text} text
 * @param {CSSStyleDeclaration} style
 * @param {number} edge Words beyond it are cut off.
 */
function words(context, text, style, edge) {
  setFont(context, style, style.color);
  const range = new Range();
  // A line can break after a hyphen or a dash.
  for (const { 0: word, index } of text.data.matchAll(/[^\s\-–]+[-–]?|[-–]/g)) {
    range.setStart(text, index);
    range.setEnd(text, index + word.length);
    const { left, right, top } = range.getBoundingClientRect();
    if (right <= edge + 1) context.fillText(word, left, top + context.measureText(word).fontBoundingBoxAscent);
  }
}

/**
 * An image of an SVG has none of the page's fonts, so its text is painted apart, letter by letter.
 * @param {OffscreenCanvasRenderingContext2D} context
 * @param {SVGSVGElement} svg
 */
async function drawing(context, svg) {
  const { x, y, width, height } = svg.getBoundingClientRect();
  const copy = /** @type {SVGSVGElement} */ (svg.cloneNode(true));
  for (const text of copy.querySelectorAll("text, .draglayer")) text.remove();
  if (svg.closest(".katex")) {
    copy.setAttribute("width", String(width));
    copy.setAttribute("height", String(height));
    copy.style.fill = getComputedStyle(svg).color;
  }
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  await image.decode();
  const shown = Math.min(width, svg.parentElement?.clientWidth || width);
  if (shown && height) context.drawImage(image, 0, 0, shown, height, x, y, shown, height);
  for (const text of svg.querySelectorAll("text")) {
    const style = getComputedStyle(text);
    const { a, b, c, d, e, f } = text.getScreenCTM() ?? new DOMMatrix();
    context.save();
    context.transform(a, b, c, d, e, f);
    setFont(context, style, style.fill);
    for (let i = 0; i < text.getNumberOfChars(); i++) {
      const start = text.getStartPositionOfChar(i);
      context.fillText(text.textContent?.[i] ?? "", start.x, start.y);
    }
    context.restore();
  }
}
