// @ts-check
// Bringing Streamlit up to date. It learns of an address that it did not write as it learns of Back: by the
// popstate event. So the address is the only channel, and a widget's change always follows it on the wire.

const WIDGETS = "a, button, input, textarea, summary, label, [data-testid=stSelectbox], [data-testid=stMultiSelect], [data-testid=stFileUploader]";
// These act on what the last run gave them, so their click waits for a run with the newest settings.
const BOUND = "[data-testid=stPageLink] a, [data-testid=stButton] button, [data-testid=stDownloadButton] button";
const MENU = "a[data-testid^=stTopNav], a[data-testid=stSidebarNavLink], [data-testid=stLogoLink]";
const LONGEST_HOLD_MS = 8000;

let behind = false;
/** @type {"asked" | "begun" | "ended"} */
let run = "ended";
let worthWaiting = false;
/** @type {{target: HTMLElement, until: string, timer: ReturnType<typeof setTimeout>} | null} */
let held = null;

/** The address now holds something that Streamlit does not know. */
export function leaveBehind() {
  behind = true;
}

export function catchUp() {
  behind = false;
  run = "asked";
  dispatchEvent(new PopStateEvent("popstate", { state: history.state }));
}

/** @param {"begun" | "ended"} stage */
export function noteRun(stage) {
  // The end of an earlier run says nothing about the one that was asked for.
  if (run === (stage === "begun" ? "asked" : "begun")) run = stage;
  // React has then given every button its new handler.
  if (held && (run === "ended" || run === held.until)) setTimeout(replay);
}

function replay() {
  if (!held) return;
  const { target, timer } = held;
  clearTimeout(timer);
  held = null;
  run = "ended";
  const twin = [...document.querySelectorAll(`${BOUND}, ${MENU}`)].find((other) => other.textContent === target.textContent);
  /** @type {HTMLElement | undefined} */ (target.isConnected ? target : twin)?.click();
}

/**
 * @param {object} frames
 * @param {() => boolean} frames.isUpToDate Whether the server has computed the newest settings.
 * @param {(wentBack: boolean) => void} frames.takeOver From now on, what Streamlit draws is right.
 */
export function watchStreamlit({ isUpToDate, takeOver }) {
  /** @param {Event} event */
  const used = (event) => {
    const target = /** @type {HTMLElement} */ (event.target);
    if (!target.closest?.(WIDGETS) || target.closest(".so-part") || /** @type {KeyboardEvent} */ (event).key === "Tab") return;
    const computed = isUpToDate();
    takeOver(false);
    if (behind) {
      worthWaiting = computed;
      catchUp();
    }
    const { ctrlKey, metaKey, shiftKey } = /** @type {MouseEvent} */ (event);
    const control = /** @type {HTMLElement | null} */ (target.closest(`${BOUND}, ${MENU}`));
    if (event.type !== "click" || !control || ctrlKey || metaKey || shiftKey) return;
    // A visitor who is tired of waiting for a picture must not be made to wait for it again.
    const until = control.matches(BOUND) && worthWaiting ? "ended" : "begun";
    if (run === "ended" || run === until) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    clearTimeout(held?.timer);
    held = { target: control, until, timer: setTimeout(replay, LONGEST_HOLD_MS) };
  };
  for (const type of ["pointerdown", "keydown", "click", "change", "drop"]) addEventListener(type, used, { capture: true });
  addEventListener("popstate", (event) => {
    if (!event.isTrusted) return;
    behind = false;
    takeOver(true);
  });
}
