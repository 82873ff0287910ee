// @ts-check
// An animated GIF (version 89a) that loops. Each picture holds only the pixels that have changed.

const CLEAR_PIXEL = 255; // the palette's last entry stands for "as before"
const BUCKETS = 1 << 18; // six bits of each channel

/**
 * @param {Uint8ClampedArray[]} pictures RGBA.
 * @param {number} width
 * @param {number} height
 * @param {number[]} delays In milliseconds.
 */
export function encode(pictures, width, height, delays) {
  const palette = commonest(pictures);
  const nearest = new Int16Array(BUCKETS).fill(-1);
  const word = (/** @type {number} */ value) => [value & 255, value >> 8];
  const letters = (/** @type {string} */ text) => [...new TextEncoder().encode(text)];
  const table = Array.from({ length: 256 }, (_, i) => palette[i] ?? [0, 0, 0]).flat();
  const bytes = [...letters("GIF89a"), ...word(width), ...word(height), 0xf7, 0, 0, ...table];
  bytes.push(0x21, 0xff, 11, ...letters("NETSCAPE2.0"), 3, 1, 0, 0, 0);
  const before = new Uint8Array(width * height).fill(CLEAR_PIXEL);
  pictures.forEach((picture, number) => {
    const changes = before.map((old, p) => {
      const key = bucket(picture, 4 * p);
      if (nearest[key] < 0) nearest[key] = closest(palette, picture.subarray(4 * p, 4 * p + 3));
      before[p] = nearest[key];
      return nearest[key] === old ? CLEAR_PIXEL : nearest[key];
    });
    bytes.push(0x21, 0xf9, 4, 0b101, ...word(Math.round(delays[number] / 10)), CLEAR_PIXEL, 0);
    bytes.push(0x2c, 0, 0, 0, 0, ...word(width), ...word(height), 0, 8);
    const packed = compress(changes);
    for (let at = 0; at < packed.length; at += 255) bytes.push(Math.min(255, packed.length - at), ...packed.slice(at, at + 255));
    bytes.push(0);
  });
  bytes.push(0x3b);
  return Uint8Array.from(bytes);
}

/**
 * @param {Uint8ClampedArray} picture
 * @param {number} at
 */
function bucket(picture, at) {
  return ((picture[at] >> 2) << 12) | ((picture[at + 1] >> 2) << 6) | (picture[at + 2] >> 2);
}

/**
 * The colours that cover most, so that the classes of a map keep theirs. Rare ones that are far from all of
 * these, such as that of a small marker, get the last places.
 * @param {Uint8ClampedArray[]} pictures
 */
function commonest(pictures) {
  const counts = new Uint32Array(BUCKETS);
  const samples = new Map();
  for (const picture of pictures) {
    for (let at = 0; at < picture.length; at += 4 * 3) {
      const key = bucket(picture, at);
      if (counts[key]++ % 1024 === 0) samples.set(key, [...picture.subarray(at, at + 3)]);
    }
  }
  const colours = [...samples.keys()].sort((a, b) => counts[b] - counts[a]).map((key) => samples.get(key));
  const palette = colours.slice(0, 100);
  for (const colour of colours.slice(100)) {
    if (palette.length < CLEAR_PIXEL && distance(palette[closest(palette, colour)], colour) > 250) palette.push(colour);
  }
  return palette;
}

/**
 * @param {ArrayLike<number>} a
 * @param {ArrayLike<number>} b
 */
function distance(a, b) {
  return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;
}

/**
 * @param {number[][]} palette
 * @param {ArrayLike<number>} colour
 */
function closest(palette, colour) {
  return palette.reduce((best, other, i) => (distance(other, colour) < distance(palette[best], colour) ? i : best), 0);
}

/**
 * Lempel–Ziv–Welch, with codes that grow from 9 to 12 bits.
 * @param {Uint8Array} pixels
 */
function compress(pixels) {
  const [RESET, END] = [256, 257];
  const codes = new Uint16Array(4096 * 256); // of a known run followed by one more pixel
  /** @type {number[]} */
  const bytes = [];
  let next = END + 1;
  let bits = 9;
  let waiting = 0;
  let waitingBits = 0;
  const write = (/** @type {number} */ code) => {
    waiting |= code << waitingBits;
    for (waitingBits += bits; waitingBits >= 8; waitingBits -= 8) {
      bytes.push(waiting & 255);
      waiting >>= 8;
    }
  };
  write(RESET);
  let run = pixels[0];
  for (let p = 1; p < pixels.length; p++) {
    const longer = (run << 8) | pixels[p];
    if (codes[longer]) {
      run = codes[longer];
      continue;
    }
    write(run);
    if (next === 4096) {
      write(RESET);
      codes.fill(0);
      next = END + 1;
      bits = 9;
    } else {
      if (next === 1 << bits) bits += 1;
      codes[longer] = next++;
    }
    run = pixels[p];
  }
  write(run);
  if (next === 1 << bits && bits < 12) bits += 1;
  write(END);
  if (waitingBits) bytes.push(waiting);
  return bytes;
}
