// @ts-check
// A table that sorts, and shares its selection. Only the lines in view exist, so its length costs nothing.
import { digits, element } from "../common.js";
import { hover, select } from "./link.js";
import { extent } from "./summaries.js";

/** @import { Content } from "./brushed.js" */

const LINE = 26;

export class Table {
  /**
   * @param {HTMLElement} frame
   * @param {Content} content
   */
  constructor(frame, content) {
    const { names, columns } = content;
    this.content = content;
    /** @type {Uint8Array} */
    this.mask = new Uint8Array(names.length);
    this.sorted = [...names.keys()];
    this.order = this.sorted;
    this.hovered = -1;
    this.anchor = 0;
    /** @type {HTMLElement} */
    this.scroller = Object.assign(element(frame, "div", "so-rows"), { role: "grid", tabIndex: 0, ariaLabel: content.title, ariaRowCount: names.length + 1 });
    // A number must never be cut short, so each column is as wide as its longest.
    const widths = columns.map(({ values }) => Math.max(8.5, ...extent(values).map((end) => digits(end).length + 2)));
    this.scroller.style.setProperty("--columns", widths.map((width) => `minmax(${width}ch, 1fr)`).join(" "));
    this.scroller.style.setProperty("--width", `${widths.reduce((a, b) => a + b)}ch`);
    const head = Object.assign(element(this.scroller, "div", "so-row-head"), { role: "row" });
    /** @type {HTMLElement[]} */
    this.headers = ["Region", ...columns.map(({ label }) => label)].map((label, at) => {
      const cell = Object.assign(element(head, "div"), { role: "columnheader" });
      Object.assign(element(cell, "button", "", label), { title: `Sort by ${label}`, onclick: () => this.sort(at) });
      return cell;
    });
    /** @type {HTMLElement} */
    this.body = Object.assign(element(this.scroller, "div"), { role: "rowgroup" });
    this.body.style.height = `${names.length * LINE}px`;
    this.scroller.onscroll = () => this.layOut();
    this.body.onpointermove = (event) => hover(content.url, this.order[this.placeOf(event)] ?? -1);
    this.body.onpointerleave = () => hover(content.url, -1);
    this.body.onclick = (event) => this.choose(this.placeOf(event), event);
    this.scroller.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.choose(Math.max(0, this.anchor + (this.mask[this.order[this.anchor]] ? step : 0)), { shiftKey: false, ctrlKey: event.shiftKey, metaKey: false });
      this.scroller.scrollTop = (this.anchor - 3) * LINE;
    };
    this.choosing = false;
  }

  /** @param {MouseEvent} event */
  placeOf(event) {
    return Math.floor((event.clientY - this.body.getBoundingClientRect().top) / LINE);
  }

  /**
   * Shift takes all lines from the last click, and Ctrl adds or removes one.
   * @param {number} place
   * @param {{shiftKey: boolean, ctrlKey: boolean, metaKey: boolean}} keys
   */
  choose(place, { shiftKey, ctrlKey, metaKey }) {
    const row = this.order[place];
    if (row === undefined) return;
    const mask = ctrlKey || metaKey ? this.mask.slice() : new Uint8Array(this.mask.length);
    const alone = this.mask[row] && this.mask.indexOf(1) === this.mask.lastIndexOf(1);
    if (shiftKey) for (const other of this.order.slice(Math.min(place, this.anchor), Math.max(place, this.anchor) + 1)) mask[other] = 1;
    else [mask[row], this.anchor] = [alone ? 0 : 1 - mask[row], place];
    this.choosing = true;
    select(this.content.url, mask);
    this.choosing = false;
  }

  /** @param {number} at */
  sort(at) {
    const { names, columns } = this.content;
    const way = this.headers[at].ariaSort === (at ? "descending" : "ascending") ? (at ? 1 : -1) : at ? -1 : 1;
    this.headers.forEach((cell, i) => (cell.ariaSort = i !== at ? null : way > 0 ? "ascending" : "descending"));
    const values = columns[at - 1]?.values;
    const { compare } = new Intl.Collator("en", { numeric: true });
    // Missing values come last either way.
    this.sorted.sort(values ? (a, b) => Number(Number.isNaN(values[a])) - Number(Number.isNaN(values[b])) || way * (values[a] - values[b]) || 0 : (a, b) => way * compare(names[a], names[b]));
    this.arrange(false);
  }

  /** @param {Uint8Array} mask */
  show(mask) {
    if (mask.every((bit, row) => bit === this.mask[row])) return;
    this.mask = mask;
    // Lines that were chosen elsewhere come to the top. Those clicked here stay under the pointer.
    if (this.choosing) this.layOut();
    else this.arrange(true);
  }

  /** @param {boolean} selectedFirst */
  arrange(selectedFirst) {
    const { sorted, mask } = this;
    this.order = selectedFirst ? sorted.filter((row) => mask[row]).concat(sorted.filter((row) => !mask[row])) : sorted;
    this.scroller.scrollTop = this.anchor = 0;
    this.layOut();
  }

  /** @param {number} row */
  mark(row) {
    this.hovered = row;
    for (const line of /** @type {HTMLCollectionOf<HTMLElement>} */ (this.body.children)) line.classList.toggle("so-pointed", line.dataset.row === String(row));
  }

  layOut() {
    const { names, columns } = this.content;
    const first = Math.max(0, Math.floor(this.scroller.scrollTop / LINE) - 2);
    const rows = this.order.slice(first, first + Math.ceil(this.scroller.clientHeight / LINE) + 4);
    this.body.replaceChildren();
    this.body.style.paddingTop = `${first * LINE}px`;
    rows.forEach((row, i) => {
      const line = Object.assign(element(this.body, "div", "so-line"), { role: "row", ariaSelected: String(this.mask[row] === 1), ariaRowIndex: first + i + 2 });
      line.dataset.row = row;
      const cells = [names[row], ...columns.map(({ values }) => (Number.isNaN(values[row]) ? "–" : digits(values[row])))];
      for (const words of cells) element(line, "div", "", words).role = "gridcell";
    });
    this.mark(this.hovered);
  }
}
