// @ts-check
// Counts, for each map and chart, the display's frames in which it was painted anew, and adds up the layout shift.
// It hooks into the browser alone, so it serves any version of the app.
(() => {
  const seen = { maps: 0, pictures: 0, shift: 0, greyed: 0, costs: /** @type {number[]} */ ([]) };
  /** @type {Set<Element | null>} */
  const painted = new Set();
  /** @type {Map<Element, number>} */
  const counts = new Map();
  const context = CanvasRenderingContext2D.prototype;
  const { putImageData, reset } = context;
  context.putImageData = /** @this {CanvasRenderingContext2D} */ function (/** @type {any[]} */ ...options) {
    painted.add(this.canvas.closest(".so-map"));
    return Reflect.apply(putImageData, this, options);
  };
  context.reset = function () {
    painted.add(this.canvas.closest(".so-chart"));
    return reset.call(this);
  };
  for (const plot of document.querySelectorAll(".js-plotly-plot")) /** @type {any} */ (plot).on("plotly_afterplot", () => painted.add(plot.closest(".so-chart")));
  const plainFetch = fetch;
  globalThis.fetch = async (...options) => {
    const response = await plainFetch(...options);
    const cost = response.headers.get("Spillover-Milliseconds");
    if (cost && !response.url.includes("_top=maps")) seen.costs.push(...cost.split(",").map(Number));
    return response;
  };
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) seen.shift += /** @type {any} */ (entry).value;
  }).observe({ type: "layout-shift" });
  requestAnimationFrame(function tally() {
    for (const picture of painted) if (picture) counts.set(picture, (counts.get(picture) ?? 0) + 1);
    // One step may reach two pictures in different frames, so the count is that of the liveliest picture.
    seen.maps = Math.max(0, ...[...counts].map(([picture, count]) => (picture.matches(".so-map") ? count : 0)));
    seen.pictures = Math.max(0, ...counts.values());
    seen.greyed += Number(document.querySelector(".so-part[aria-busy=true]") !== null);
    painted.clear();
    requestAnimationFrame(tally);
  });
  Object.assign(globalThis, { seen });
})();
