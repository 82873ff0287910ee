// @ts-check
// The addresses of steps.
import { withChanges } from "../live/address.js";
import { hub } from "../live/hub.js";
import { make } from "./dom.js";
import { progressOf } from "./storage.js";
import { savedFiles } from "./terms.js";

/** @typedef {{address: string, query: string, keep: string[], id: string, asks: boolean}} Step */

export const OWN_SETTINGS = ["lesson", "step", "answer", "present", "variant", "whole", "copy"];

/**
 * A step opens with the answer that the student gave before. A lecturer's opens unanswered.
 * @param {string} base
 * @param {Step} step
 */
export function stepUrl(base, step) {
  const own = new URLSearchParams(step.query);
  if (savedFiles) return `step-${own.get("step")}.html`;
  const now = new URLSearchParams(location.search);
  /** @type {import("../live/address.js").Changes} */
  const changes = { present: now.get("present"), copy: now.get("copy") };
  if (!changes.present) changes.answer = progressOf(String(own.get("lesson"))).answers[step.id] || null;
  if (step.keep.some((name) => now.has(name))) for (const name of step.keep) changes[name] = now.getAll(name);
  return `${base}${step.address}?${withChanges(step.query, changes)}`;
}

/**
 * @param {() => string} url Asked again on the click, since the visitor may have changed a setting.
 * @param {string} className
 * @param {...import("./dom.js").Child} children
 */
export function link(url, className, ...children) {
  const onclick = (/** @type {MouseEvent} */ event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    hub.go(url());
  };
  return make("a", { href: url(), className, onclick }, ...children);
}
