// @ts-check
// A linked view as a part of the page. Its columns come by address and only once; a frame brings the selection.
import { element, geometry, onTheme, unpack } from "../common.js";
import { Brushed } from "./brushed.js";
import { fetchOnce } from "./files.js";
import { brushing, maskOf, members } from "./link.js";
import { Table } from "./table.js";

/**
 * @param {any} host
 * @param {{data: any}} component
 */
export default async function (host, { data }) {
  host.latest = data;
  const source = JSON.stringify([data.kind, data.url, data.title, data.columns]);
  if (source !== host.source) {
    const [shapes, ...files] = await Promise.all([geometry(data.url), ...data.columns.map((/** @type {any} */ { url }) => fetchOnce(url))]);
    if (host.latest !== data || !shapes || files.includes(null)) return;
    const columns = files.map((bytes, i) => ({ label: data.columns[i].label, values: new Float64Array(bytes) }));
    build(host, { kind: data.kind, url: data.url, title: data.title, names: shapes.names, columns });
    host.source = source;
  }
  if (!brushing) host.view.show(maskOf(unpack(data.selected), host.view.mask.length));
}

/**
 * @param {any} host
 * @param {import("./brushed.js").Content} content
 */
function build(host, content) {
  host.dispose?.();
  host.replaceChildren();
  element(host, "div", "so-title", content.title).title = content.title;
  const frame = element(host, "div", "so-canvas");
  const view = (host.view = new (content.kind === "table" ? Table : Brushed)(frame, content));
  /** @type {import("./link.js").Member} */
  const member = { url: () => content.url, mark: (row) => view.mark(row), preview: (mask) => view.show(mask) };
  members.add(member);
  const resized = new ResizeObserver(() => view.layOut());
  resized.observe(frame);
  onTheme(host, () => view.layOut());
  host.dispose = () => {
    resized.disconnect();
    members.delete(member);
    host.source = host.dispose = null;
  };
}
