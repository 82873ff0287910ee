// A Plotly chart that is updated in place, keeps its zoom, and shares its selection with the map.
import { send } from "./live/hub.js";
import { element, geometry, onTheme, spell, theme, unpack } from "./common.js";
import { linkChart } from "./linked/chart_link.js";
import { maskOf, select } from "./linked/link.js";

const plotly = new Promise((resolve) => {
  const script = Object.assign(document.createElement("script"), { src: import.meta.resolve("./plotly.min.js") });
  script.onload = () => resolve(window.Plotly);
  document.head.append(script);
});

export default async function draw(host, component) {
  host.component = component;
  const { data } = component;
  host.title_ ??= element(host, "div", "so-title");
  host.plot ??= Object.assign(element(host, "div", "so-canvas"), { role: "figure" });
  host.title_.textContent = host.title_.title = data.title;
  host.plot.ariaLabel = `Chart: ${data.title}. ${data.alt}`;
  if (data.click) Object.assign(host.plot, { tabIndex: 0, ariaDescription: "Arrow keys choose a mark.", onkeydown: (event) => step(host, event) });
  const [Plotly, shapes] = await Promise.all([plotly, data.url && geometry(data.url)]);
  // A chart that is scrolled out of sight catches up when it returns, and costs a drag nothing.
  if (host.source && host.unseen) return;
  const look = theme(host);
  const source = JSON.stringify([data.traces, data.layout, data.selected, data.url, look]);
  if (host.component !== component || !host.isConnected || source === host.source) return;
  host.source = source;
  const [traces, layout] = JSON.parse(source.replaceAll('"@ink"', JSON.stringify(look.ink)).replaceAll('"@paper"', JSON.stringify(look.paper)));
  host.regions = shapes?.n;
  const linked = shapes ? traces.filter((trace) => trace.regions) : [];
  traces.push(...linked.map((trace) => link(trace, shapes, new Set(unpack(data.selected)), look)));
  await Plotly.react(host.plot, traces, style(layout, traces, look, linked.length > 0, data.url), {
    displaylogo: false,
    modeBarButtons: [[...(linked.length ? ["select2d", "lasso2d"] : []), "zoom2d", "resetScale2d", "toImage"]],
    // Plotly builds the chart anew when any of these options changes.
    toImageButtonOptions: { filename: "spillover-chart", scale: 3 },
    showTips: false,
  });
  if (!host.dispose) listen(host, Plotly);
}

// Plotly centres the title of the x axis on the marks, so beside long row names it can run off the chart.
function fitTitle(plot) {
  const title = plot.querySelector(".g-xtitle text");
  if (!title) return;
  const [middle, width, room] = [Number(title.getAttribute("x")), title.getComputedTextLength(), plot._fullLayout.width - 4];
  const scale = Math.min(1, room / width);
  const fitted = Math.min(middle, room + 2 - (scale * width) / 2);
  title.style.transform = `translateX(${fitted - scale * middle}px) scaleX(${scale})`;
}

// The arrow keys go through the marks that a click can choose.
function step(host, event) {
  const way = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  const { click, traces } = host.component.data;
  const marks = [...new Set(traces.flatMap((trace) => Array.from(unpack(trace.customdata) ?? [], String)))];
  if (!way || !click || !marks.length || event.altKey) return;
  event.preventDefault();
  const now = marks.indexOf(new URLSearchParams(location.search).get(click));
  send(host.component, { [click]: marks[Math.min(marks.length - 1, Math.max(0, now + way))] });
}

// Name the points of a trace of regions, and return a trace that marks the selected ones.
function link(trace, shapes, selected, look) {
  const rows = trace.regions === true ? shapes.names.map((_, i) => i) : Array.from(unpack(trace.regions));
  const [x, y] = [unpack(trace.x), unpack(trace.y)];
  shapes.labels ??= shapes.names.map((name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;"));
  Object.assign(trace, { x, y, meta: { rows }, text: rows.map((row) => shapes.labels[row]), selectedpoints: null });
  trace.hovertemplate ??= "<b>%{text}</b><br>%{x:.4~g}, %{y:.4~g}<extra></extra>";
  const chosen = rows.flatMap((row, i) => (selected.has(row) ? [i] : []));
  const marker = { color: look.selected, size: chosen.length > 30 ? 6 : 12, line: { color: look.ink, width: 1 } };
  const [xs, ys] = [x, y].map((values) => chosen.map((i) => values[i]));
  return { type: trace.type, mode: "markers", x: xs, y: ys, marker, hoverinfo: "skip", showlegend: false, selectedpoints: null };
}

function style(layout, traces, look, brush, url) {
  const axis = { gridcolor: look.grid, zerolinecolor: "#8b95a3", automargin: true, title: { standoff: 8, font: { size: 0.95 * look.size } }, hoverformat: ".4~g" };
  const legend = traces.some((trace) => trace.showlegend);
  return {
    template: { layout: { xaxis: axis, yaxis: axis } },
    font: { family: look.font, size: 0.88 * look.size, color: look.ink },
    paper_bgcolor: look.paper,
    plot_bgcolor: look.paper,
    margin: { l: 3.4 * look.size, r: 10, t: legend ? 2 * look.size : 8, b: 3 * look.size },
    showlegend: legend,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    modebar: { bgcolor: "transparent", color: "#8b95a3", activecolor: look.ink },
    hovermode: "closest",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : brush ? "select" : "zoom",
    // The zoom lasts until the chart shows something else.
    uirevision: `${url} ${layout.xaxis?.title?.text} ${layout.yaxis?.title?.text}`,
    selections: [],
    selectionrevision: performance.now(),
    ...layout,
  };
}

function listen(host, Plotly) {
  const rowsOf = (points) => points.flatMap((point) => point.data.meta?.rows?.[point.pointIndex] ?? []);
  host.plot.on("plotly_click", ({ points }) => {
    const { click } = host.component.data;
    if (rowsOf(points).length) send(host.component, { sel: spell(rowsOf(points)) });
    else if (click && points[0].customdata !== undefined) send(host.component, { [click]: String(points[0].customdata) });
  });
  host.plot.on("plotly_selected", (event) => {
    if (event?.range || event?.lassoPoints) select(host.component.data.url, maskOf(rowsOf(event.points), host.regions));
  });
  host.plot.on("plotly_doubleclick", () => host.component.data.url && send(host.component, { sel: null }));
  fitTitle(host.plot);
  host.plot.on("plotly_afterplot", () => fitTitle(host.plot));
  onTheme(host, () => draw(host, host.component));
  const unlink = linkChart(host, rowsOf);
  const resized = new ResizeObserver(() => {
    // An observer also reports once at its start. Drawing then would replace the marks under a visitor's click.
    const { offsetWidth, offsetHeight, _fullLayout: drawn } = host.plot;
    if (offsetWidth && Math.max(Math.abs(offsetWidth - drawn.width), Math.abs(offsetHeight - drawn.height)) > 1) Plotly.Plots.resize(host.plot);
  });
  resized.observe(host.plot);
  const seen = new IntersectionObserver((entries) => {
    host.unseen = !entries.at(-1).isIntersecting;
    draw(host, host.component);
  });
  seen.observe(host.plot);
  host.dispose = () => {
    [resized, seen].forEach((observer) => observer.disconnect());
    unlink();
    Plotly.purge(host.plot);
    host.source = host.dispose = null;
  };
}
