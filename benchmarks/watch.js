// Resolves with the time from the next key press until the script has ended and no frame is slow any more.
// It gives null for a run so short that the page never showed it as running.
() => { window.step = new Promise((resolve) => addEventListener("keydown", () => {
  const start = performance.now(), app = document.querySelector("[data-testid=stApp]");
  let last = start, end = null;
  const ended = new MutationObserver(() => (end = app.dataset.testScriptState === "notRunning" ? performance.now() : null));
  ended.observe(app, { attributeFilter: ["data-test-script-state"] });
  requestAnimationFrame(function frame() {
    const now = performance.now();
    if (end !== null && now - last > 34) end = now;
    last = now;
    if (end !== null && now - end > 500) ended.disconnect(), resolve((end - start) / 1000);
    else if (end === null && now - start > 2000 && app.dataset.testScriptState === "notRunning") resolve(null);
    else requestAnimationFrame(frame);
  });
}, { once: true, capture: true })); }
