// @ts-check
// Hatching tells the classes of a map apart without colour. The server numbers the kinds, and zero is none.

const GAP = 6;
/** Of each kind, the directions of its lines as steps (across, down), and how many gaps lie between them. */
const KINDS = [1, 2].flatMap((gaps) => [[[1, 1]], [[1, -1]], [[0, 1]], [[1, 0]], [[1, 1], [1, -1]], [[0, 1], [1, 0]]].map((ways) => ({ ways, gaps })));

/** @param {string} hex */
const isDark = (hex) => [0.3, 0.59, 0.11].reduce((sum, share, i) => sum + share * parseInt(hex.slice(1 + 2 * i, 3 + 2 * i), 16), 0) < 140;

/**
 * Draw lines over each pixel that has the colour of a hatched class.
 * @param {CanvasRenderingContext2D} context
 * @param {{colours: string[], hatches: number[]}} data
 * @param {Uint32Array} shades The pixel of each class.
 * @param {number} ratio
 */
export function hatch(context, { colours, hatches }, shades, ratio) {
  const image = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
  const pixels = new Uint32Array(image.data.buffer);
  const looks = new Map(hatches.map((kind, i) => [shades[i], kind ? { ...KINDS[(kind - 1) % KINDS.length], ink: isDark(colours[i]) ? 0xffffffff : 0xff30231a } : null]));
  pixels.forEach((shade, at) => {
    const look = shade && looks.get(shade);
    if (!look) return;
    const [x, y] = [at % image.width, Math.floor(at / image.width)];
    if (look.ways.some(([a, b]) => (a * x + b * y + image.height) % (GAP * look.gaps * ratio) < ratio)) pixels[at] = look.ink;
  });
  context.putImageData(image, 0, 0);
}

/**
 * The same as a CSS background, for the legend.
 * @param {string} fill
 * @param {number} kind
 */
export function hatched(fill, kind) {
  if (!kind) return fill;
  const { ways, gaps } = KINDS[(kind - 1) % KINDS.length];
  const ink = isDark(fill) ? "#fff" : "#1a2330";
  const lines = ways.map(([a, b]) => `repeating-linear-gradient(${Math.atan2(a, -b)}rad, #0000 0 2px, ${ink} 2px 3px, #0000 3px ${(GAP * gaps) / Math.hypot(a, b)}px)`);
  return [...lines, fill].join(", ");
}
