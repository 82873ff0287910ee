// @ts-check
// The dialog behind “Save”: this screen as a web page with a working slider, or a sweep as an animation.
import { element } from "../common.js";
import { withChanges } from "./address.js";
import { film } from "./film.js";
import { hub } from "./hub.js";
import { stopPlaying } from "./player.js";
import { fetchProgress } from "./server.js";
import { parts } from "./stage.js";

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
  const dialog = element(host, "dialog", "so-saving");
  element(dialog, "b", "", "Take this screen with you");
  const label = element(dialog, "label", "", "The slider that moves ");
  const choice = element(label, "select");
  sliders.forEach(({ own }, i) => choice.add(new Option(own.data.label, String(i))));
  label.hidden = !sliders.length;
  const chosen = () => sliders[Number(choice.value)];
  const control = new AbortController();

  /**
   * @param {string} title
   * @param {string} words
   * @param {string} suffix
   * @param {() => Promise<Blob>} make
   */
  const add = (title, words, suffix, make) => {
    element(dialog, "button", "so-way", title).onclick = async () => {
      const buttons = dialog.querySelectorAll(".so-way, select");
      for (const button of buttons) button.disabled = true;
      tell(0, "Starting.");
      try {
        const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await make()), download: `${screen || "spillover"}.${suffix}` });
        link.click();
        setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
        dialog.close();
      } catch (error) {
        tell(null, error instanceof TypeError ? "The server does not answer. Try again." : /** @type {Error} */ (error).message);
        for (const button of buttons) button.disabled = false;
      }
    };
    element(dialog, "p", "", words);
  };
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
    const response = await fetch(`${base}saved/${address}`, { signal });
    if (!response.ok) throw new Error(response.status === 422 ? await response.text() : "The page could not be made. Try again.");
    return await response.blob();
  } finally {
    clearInterval(poll);
  }
}
