// @ts-check
// Tables, figures and notices. The server writes the markup, and escapes the user's words in it.
import { markTerms } from "./lessons/terms.js";
import { morph } from "./live/morph.js";

/**
 * @param {HTMLElement} host
 * @param {{data: {markup: string}}} component
 */
export default function (host, { data }) {
  morph(host, data.markup);
  // A wide table scrolls, which the keyboard can do only with the focus on it.
  for (const table of host.querySelectorAll(".so-table, .so-paper")) table.setAttribute("tabindex", "0");
  markTerms(...host.querySelectorAll(".so-notices, .so-figures span, .so-steps"));
}
