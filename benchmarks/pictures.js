// @ts-check
// Counts the display's frames in which a map or a chart was painted anew, and adds up the layout shift.
// It hooks into the browser alone, so it serves any version of the app.
(() => {
  const seen = { maps: 0, pictures: 0, shift: 0, greyed: 0, costs: /** @type {number[]} */ ([]) };
  let map = false;
  let chart = false;
  const context = CanvasRenderingContext2D.prototype;
  const { putImageData, reset } = context;
  context.putImageData = /** @this {CanvasRenderingContext2D} */ function (/** @type {any[]} */ ...options) {
    map ||= Boolean(this.canvas.closest(".so-map"));
    return Reflect.apply(putImageData, this, options);
  };
  context.reset = function () {
    chart ||= Boolean(this.canvas.closest(".so-chart"));
    return reset.call(this);
  };
  for (const plot of document.querySelectorAll(".js-plotly-plot")) /** @type {any} */ (plot).on("plotly_afterplot", () => (chart = true));
  const plainFetch = fetch;
  globalThis.fetch = async (...options) => {
    const response = await plainFetch(...options);
    const cost = response.headers.get("Spillover-Milliseconds");
    if (cost && !response.url.includes("_top=maps")) seen.costs.push(Number(cost));
    return response;
  };
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) seen.shift += /** @type {any} */ (entry).value;
  }).observe({ type: "layout-shift" });
  requestAnimationFrame(function count() {
    seen.maps += Number(map);
    seen.pictures += Number(map || chart);
    seen.greyed += Number(document.querySelector(".so-part[aria-busy=true]") !== null);
    map = false;
    chart = false;
    requestAnimationFrame(count);
  });
  Object.assign(globalThis, { seen });
})();
