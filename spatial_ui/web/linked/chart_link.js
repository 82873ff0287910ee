// @ts-check
// A Plotly chart's part in the linking: its points and the map's regions mark each other.
import { hub } from "../live/hub.js";
import { brush, hover, maskOf, members } from "./link.js";
import { Overlay, ringPath } from "./shapes.js";

/**
 * @param {any} host
 * @param {(points: any[]) => number[]} rowsAt
 * @returns {() => void} Ends the linking.
 */
export function linkChart(host, rowsAt) {
  const { plot } = host;
  plot.querySelector(".so-overlay")?.remove();
  const overlay = new Overlay(plot);
  const url = () => host.component.data.url;

  /** @param {number} row */
  const mark = (row) => {
    const traces = row < 0 || hub.moving ? [] : (plot.data ?? []);
    const rings = traces.map((/** @type {any} */ trace) => {
      const at = trace.meta?.rows?.indexOf(row) ?? -1;
      if (at < 0) return "";
      const [x, y] = ["x", "y"].map((name) => {
        const axis = plot._fullLayout[`${name}axis${(trace[`${name}axis`] ?? name).slice(1)}`];
        const along = axis.d2p(trace[name][at]);
        return along >= 0 && along <= axis._length ? axis._offset + along : NaN;
      });
      return ringPath(x, y, 8);
    });
    overlay.mark(rings.join(""));
  };

  const member = { url, mark };
  members.add(member);
  plot.on("plotly_hover", (/** @type {any} */ { points }) => url() && hover(url(), rowsAt(points)[0] ?? -1));
  plot.on("plotly_unhover", () => url() && hover(url(), -1));
  plot.on("plotly_selecting", (/** @type {any} */ event) => event && host.regions && brush(url(), () => maskOf(rowsAt(event.points), host.regions)));
  return () => void members.delete(member);
}
