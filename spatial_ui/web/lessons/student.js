// @ts-check
// From what a student types to what is marked.

/**
 * The code that seeds a student's variant, as in lessons/variants.py. The name itself stays in the browser.
 * @param {string} name
 */
export function codeOf(name) {
  const key = name.normalize("NFKC").toLowerCase().trim().split(/\s+/).join(" ");
  let code = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(key)) code = Math.imul(code ^ byte, 0x01000193);
  return String(code >>> 0);
}

/**
 * @param {string} typed
 * @returns {number | string} The number, or else what is wrong with it.
 */
export function readNumber(typed) {
  const text = typed.trim().replace(/[−–]/g, "-").replace(/^([-+])\s+/, "$1");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) return `Is that ${text.replace(",", "")} or ${text.replace(",", ".")}? Write it without the comma.`;
  const plain = /^[-+]?\d{1,3}(,\d{3})+\.\d+$/.test(text) ? text.replaceAll(",", "") : text.replace(",", ".");
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(plain)) return "Write one number with no unit, such as 0.42 or -1.5.";
  return Number(plain);
}
