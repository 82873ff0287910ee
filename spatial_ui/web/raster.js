// Which region covers each pixel. This is worked out once per view, so recolouring a map takes the
// same few milliseconds whether it has fifty regions or 200,000, and needs no graphics card.

export function rasterise(shapes, view, width, height, radius) {
  const ids = new Int32Array(width * height).fill(-1);
  if (radius) stampPoints(ids, shapes, view, width, height, radius);
  else fillAreas(ids, shapes, view, width, height);
  return ids;
}

function stampPoints(ids, { centres, n }, { scale, x, y }, width, height, radius) {
  for (let i = 0; i < n; i++) {
    const [cx, cy] = [centres[2 * i] * scale + x, centres[2 * i + 1] * scale + y];
    for (let row = Math.max(0, Math.ceil(cy - radius)); row <= Math.min(height - 1, cy + radius); row++) {
      const half = Math.sqrt(radius * radius - (row - cy) ** 2);
      fillSpan(ids, i, row, cx - half, cx + half, width);
    }
  }
}

// Scan lines with the even-odd rule, which leaves holes empty.
function fillAreas(ids, { shapes, rings, vertices, centres, n }, { scale, x, y }, width, height) {
  const crossings = Array.from({ length: height }, () => []);
  for (let i = 0; i < n; i++) {
    let top = height, bottom = 0, covered = false;
    for (let ring = shapes[i]; ring < shapes[i + 1]; ring++) {
      for (let v = 2 * rings[ring]; v < 2 * rings[ring + 1] - 2; v += 2) {
        const x0 = vertices[v] * scale + x, y0 = vertices[v + 1] * scale + y;
        const x1 = vertices[v + 2] * scale + x, y1 = vertices[v + 3] * scale + y;
        const first = Math.max(0, Math.ceil(Math.min(y0, y1))), end = Math.min(height, Math.ceil(Math.max(y0, y1)));
        if (first >= end) continue;
        for (let row = first; row < end; row++) crossings[row].push(x0 + ((row - y0) * (x1 - x0)) / (y1 - y0));
        top = Math.min(top, first);
        bottom = Math.max(bottom, end);
      }
    }
    for (let row = top; row < bottom; row++) {
      const xs = crossings[row];
      if (xs.length > 2 || xs[0] > xs[1]) xs.sort((a, b) => a - b);
      for (let k = 1; k < xs.length; k += 2) covered = fillSpan(ids, i, row, xs[k - 1], xs[k], width) || covered;
      xs.length = 0;
    }
    // A region smaller than a pixel still gets one.
    const column = Math.round(centres[2 * i] * scale + x), row = Math.round(centres[2 * i + 1] * scale + y);
    if (!covered && row >= 0 && row < height) fillSpan(ids, i, row, column, column + 1, width);
  }
}

function fillSpan(ids, id, row, from, to, width) {
  const first = Math.max(0, Math.ceil(from)), end = Math.min(width, Math.ceil(to));
  if (first < end) ids.fill(id, row * width + first, row * width + end);
  return first < end;
}

// The pixels as runs of one colour: start, end, and twice the region's row, plus one where the region ends.
export function runs(ids, width) {
  const found = [];
  let last = -1;
  for (let p = width; p <= ids.length - width; p++) {
    const id = p < ids.length - width ? ids[p] : -1;
    const inside = id === ids[p + 1] && id === ids[p + width] && ids[p - 1] >= 0 && ids[p - width] >= 0;
    const shade = id < 0 ? -1 : 2 * id + (inside ? 0 : 1);
    if (shade === last) continue;
    if (last >= 0) found.push(p, last);
    if (shade >= 0) found.push(p);
    last = shade;
  }
  return Int32Array.from(found);
}

// Paint each run in its region's colour, or in the darker one of its border.
export function colour(image, runs, shades) {
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < runs.length; i += 3) {
    const end = runs[i + 1], shade = shades[runs[i + 2]];
    for (let p = runs[i]; p < end; p++) pixels[p] = shade;
  }
}

// "#rrggbb" as one pixel of an ImageData, darkened by a share.
export function pixel(hex, darken = 0) {
  const [r, g, b] = [1, 3, 5].map((at) => Math.round(parseInt(hex.slice(at, at + 2), 16) * (1 - darken)));
  return ((255 << 24) | (b << 16) | (g << 8) | r) >>> 0;
}
