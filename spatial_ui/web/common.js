// Small things that the map and the chart share.
const TYPES = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f4: Float32Array, f8: Float64Array };

export function unpack(array) {
  if (!array?.dtype) return array;
  const text = atob(array.bdata);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new TYPES[array.dtype](bytes.buffer);
}

export function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

export function theme(host) {
  const style = getComputedStyle(host);
  const read = (name) => style.getPropertyValue(name).trim();
  const [ink, paper, grid, font] = ["text-color", "background-color", "border-color", "font"].map((n) => read(`--st-${n}`));
  return { ink, paper, grid, font, selected: "#f0b400", size: parseFloat(style.fontSize) };
}

// A canvas keeps its colours when the theme changes. The style sheet turns that change into a transition.
export function onTheme(host, redraw) {
  host.ontransitionend = (event) => event.target === host && event.propertyName === "color" && redraw();
}

export function digits(value) {
  const options = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en-US", options).replace("-", "−");
}

// Row numbers as the setting `sel` has them: 3.7-12.40
export function spell(rows) {
  const runs = [];
  for (const row of [...new Set(rows)].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === row - 1) runs.at(-1)[1] = row;
    else runs.push([row, row]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(".") || null;
}

const geometries = new Map();

// The layout of the bytes is set in maps/geometry.py.
export function geometry(url) {
  if (!geometries.has(url)) {
    if (geometries.size > 8) geometries.delete(geometries.keys().next().value);
    const loading = fetch(globalThis.spilloverFiles?.[url] ?? url).then(async (response) => {
      if (!response.ok) return void geometries.delete(url);
      const bytes = await response.arrayBuffer();
      let at = 4 + new DataView(bytes).getUint32(0, true);
      const head = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, at - 4)));
      const [centres, shapes, rings, vertices] = [Float32Array, Uint32Array, Uint32Array, Float32Array].map(
        (Type, i) => new Type(bytes, (at += 4 * (head.lengths[i - 1] ?? 0)), head.lengths[i]),
      );
      return { ...head, centres, shapes, rings, vertices, n: head.names.length };
    });
    geometries.set(url, loading.catch(() => void geometries.delete(url)));
  }
  return geometries.get(url);
}

// Replacing a text node would make the browser match every :has() rule again.
export function setText(node, text) {
  if (!node.firstChild || !text) node.textContent = text;
  else if (node.firstChild.data !== text) node.firstChild.data = text;
}
