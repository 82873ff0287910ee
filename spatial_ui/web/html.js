// @ts-check
// Tables, figures and notices. The server writes the markup, and escapes the user's words in it.
import { markTerms } from "./lessons/terms.js";

/**
 * @param {HTMLElement} host
 * @param {{data: {markup: string}}} component
 */
export default function (host, { data }) {
  host.innerHTML = data.markup;
  markTerms(...host.querySelectorAll(".so-notices, .so-figures span, .so-steps"));
}
