// @ts-check
// The rectangle and the lasso that a visitor draws, and the sheet over a picture on which they appear.

/** @typedef {[number, number]} Point */
/** @typedef {{left: number, right: number, top: number, bottom: number}} Box */

/**
 * @param {Point[]} points
 * @returns {Box}
 */
export function boxAround(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return { left: Math.min(...xs), right: Math.max(...xs), top: Math.min(...ys), bottom: Math.max(...ys) };
}

/**
 * @param {Box} box
 * @returns {Point[]}
 */
export function corners({ left, right, top, bottom }) {
  return [[left, top], [right, top], [right, bottom], [left, bottom]];
}

/**
 * @param {Box} box
 * @param {number} x
 * @param {number} y
 */
export const inBox = (box, x, y) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;

/**
 * A test for lying within a ring, by the even-odd rule.
 * @param {Point[]} ring
 * @returns {(x: number, y: number) => boolean}
 */
export function within(ring) {
  const box = boxAround(ring);
  return (x, y) => {
    if (!inBox(box, x, y)) return false;
    let inside = false;
    for (let i = 0, j = ring.length - 1; i < ring.length; j = i++) {
      const a = ring[i], b = ring[j];
      if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
    }
    return inside;
  };
}

/** @param {number[][]} points */
export const linePath = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/**
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export const ringPath = (x, y, radius = 6) => (Number.isFinite(x + y) ? `M${x - radius} ${y}a${radius} ${radius} 0 1 0 0 -.01Z` : "");

/** Marks that come and go with the pointer, so that the picture beneath need not be painted again. */
export class Overlay {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    const space = "http://www.w3.org/2000/svg";
    const sheet = parent.appendChild(document.createElementNS(space, "svg"));
    sheet.classList.add("so-overlay");
    sheet.ariaHidden = "true";
    this.paths = ["so-brush", "so-halo", "so-hovered"].map((name) => {
      const path = sheet.appendChild(document.createElementNS(space, "path"));
      path.classList.add(name);
      return path;
    });
  }

  /** @param {Point[] | null} ring */
  brush(ring) {
    this.paths[0].setAttribute("d", ring ? `${linePath(ring)}Z` : "");
  }

  /** @param {string} path */
  mark(path) {
    for (const stroke of this.paths.slice(1)) stroke.setAttribute("d", path);
  }
}
