// @ts-check
// The dialog behind “Save”: the analysis, one picture, this screen as a web page, or a sweep as an animation.
import { element } from "../common.js";
import { withChanges } from "./address.js";
import { film } from "./film.js";
import { hub } from "./hub.js";
import { asPng, chart, mapUrl, plotOf, withoutHint } from "./pictures.js";
import { stopPlaying } from "./player.js";
import { fetchProgress } from "./server.js";
import { parts } from "./stage.js";
import { page as drawn } from "./streamlit.js";

const POLL_MS = 400;

/**
 * @param {HTMLElement} host
 * @param {string} base
 */
export function offer(host, base) {
  stopPlaying();
  hub.release();
  const screen = location.pathname.slice(base.length);
  const sliders = [...parts.values()].filter(({ own }) => own.data.module === "slider");
  const rank = (/** @type {HTMLElement} */ slider) => (slider.closest("[data-testid=stMain]") ? 0 : slider.closest("details") ? 2 : 1);
  sliders.sort((a, b) => rank(a.host) - rank(b.host) || (a.host.compareDocumentPosition(b.host) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1));
  const dialog = Object.assign(element(host, "dialog", "so-saving"), { ariaLabel: "Save" });
  const control = new AbortController();

  /**
   * @param {string} title
   * @param {string} words
   * @param {string} suffix
   * @param {() => Promise<Blob>} make
   * @param {HTMLElement} [place]
   */
  const add = (title, words, suffix, make, place = dialog) => {
    element(place, "button", "so-way", title).onclick = async () => {
      const buttons = dialog.querySelectorAll(".so-way, select");
      for (const button of buttons) button.disabled = true;
      tell(0, "Starting.");
      try {
        const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await make()), download: `${suffix === "spillover" ? stem() : screen || "spillover"}.${suffix}` });
        link.click();
        setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
        dialog.close();
      } catch (error) {
        tell(null, error instanceof TypeError ? "The server does not answer. Try again." : /** @type {Error} */ (error).message);
        for (const button of buttons) button.disabled = false;
      }
    };
    if (words) element(dialog, "p", "", words);
  };
  const analysis = "One .spillover file with your data, columns, settings, pins and notes. To go on, drop it on any screen.";
  add("Save the analysis", analysis, "spillover", () => fetched(`${base}project/${screen}${location.search}`, control.signal));

  const pictures = [...parts].filter(([, part]) => (["map", "chart"].includes(part.own.data.module) || plotOf(part)) && part.host.isConnected);
  pictures.sort(([, a], [, b]) => (a.host.compareDocumentPosition(b.host) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1));
  if (pictures.length) {
    element(dialog, "hr");
    const titles = pictures.map(([, part]) => withoutHint(part.shown?.data.title ?? ""));
    const picture = menu(dialog, "One picture ", titles);
    const title = Object.assign(element(dialog, "input"), { value: titles[0], ariaLabel: "Title of the picture", placeholder: "Its title", maxLength: 200 });
    picture.onchange = () => (title.value = titles[picture.selectedIndex]);
    const svg = async () => {
      const [key, part] = pictures[picture.selectedIndex];
      if (plotOf(part)) return plotOf(part).picture(title.value);
      if (part.own.data.module === "chart") return chart(part, title.value);
      return fetched(mapUrl(`${base}picture/${screen}`, key, title.value, drawn?.folds ?? []), control.signal);
    };
    const row = element(dialog, "div");
    add("Save as PNG", "", "png", () => svg().then(asPng), row);
    add("Save as SVG", "", "svg", svg, row);
  }

  element(dialog, "hr");
  const choice = menu(dialog, "The slider that moves ", sliders.map(({ own }) => own.data.label));
  const chosen = () => sliders[choice.selectedIndex];
  const page = "One file with the pictures, the reading and a working slider, for a course site, slides or an email. It needs no network, and it holds the data that it shows.";
  add("Save as a web page", page, "html", () => webPage(base, screen, chosen()?.own.data.name, tell, control.signal));
  if (sliders.length) add("Save as an animation", "A GIF of the slider's sweep, which plays in any slide program.", "gif", () => film(chosen(), tell, control.signal));
  const status = Object.assign(element(dialog, "p"), { role: "status" });
  const bar = Object.assign(element(dialog, "progress"), { hidden: true });

  /**
   * @param {number | null} share
   * @param {string} words
   */
  function tell(share, words) {
    status.textContent = words;
    bar.hidden = share === null;
    bar.value = share ?? 0;
  }
  element(dialog, "button", "", "Close").onclick = () => dialog.close();
  dialog.onclose = () => {
    control.abort();
    dialog.remove();
  };
  dialog.showModal();
}

/**
 * @param {string} base
 * @param {string} screen
 * @param {string | undefined} slider
 * @param {(share: number, words: string) => void} tell
 * @param {AbortSignal} signal
 */
async function webPage(base, screen, slider, tell, signal) {
  const address = `${screen}?${withChanges(location.search, { _slider: slider ?? "" })}`;
  const poll = setInterval(async () => {
    const progress = await fetchProgress(`${base}progress/${address}`).catch(() => null);
    if (progress) tell(...progress);
  }, POLL_MS);
  try {
    return await fetched(`${base}saved/${address}`, signal);
  } finally {
    clearInterval(poll);
  }
}

/**
 * @param {string} url
 * @param {AbortSignal} signal
 */
async function fetched(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(response.status === 422 ? await response.text() : "The file could not be made. Try again.");
  return response.blob();
}

/**
 * @param {HTMLElement} parent
 * @param {string} words
 * @param {string[]} options
 * @returns {HTMLSelectElement}
 */
function menu(parent, words, options) {
  const select = element(Object.assign(element(parent, "label", "", words), { hidden: !options.length }), "select");
  options.forEach((option, i) => select.add(new Option(option, String(i))));
  return select;
}

/** The name of the data, for the file of the analysis. */
function stem() {
  const data = new URLSearchParams(location.search).get("data") ?? "analysis";
  return data.replace(/^[^~]*~/, "").replace(/\.\w+$/, "");
}
