// @ts-check
// A .spillover file may be dropped anywhere on the app. Other files belong on an uploader.
import { hub } from "./hub.js";
import { showProgress } from "./server.js";

const MESSAGE_MS = 8000;

/** @param {() => string | undefined} base */
export function acceptDrops(base) {
  /** @param {DragEvent} event */
  const ours = (event) => event.dataTransfer?.types.includes("Files") && !(event.target instanceof Element && event.target.closest("[data-testid=stFileUploader], input[type=file]"));
  // Otherwise the browser would leave the app to show the file.
  addEventListener("dragover", (event) => ours(event) && event.preventDefault());
  addEventListener("drop", async (event) => {
    const file = event.dataTransfer?.files[0];
    if (!file || !ours(event) || event.defaultPrevented) return;
    event.preventDefault();
    if (!file.name.toLowerCase().endsWith(".spillover")) return tell("Drop a map or a table on the uploader of the Data screen. Only a .spillover file opens from anywhere.");
    showProgress(`Opening ${file.name}.`);
    const request = { method: "POST", body: file, headers: { "Content-Type": "application/x-spillover" } };
    const response = await fetch(`${base()}open?${new URLSearchParams({ name: file.name })}`, request).catch(() => null);
    if (!response?.ok) return tell(response?.status === 422 ? await response.text() : "The file did not reach the server. Try the uploader of the Data screen.");
    showProgress(null);
    hub.go(base() + (await response.text()));
  });
}

/** @param {string} words */
function tell(words) {
  showProgress(words);
  setTimeout(showProgress, MESSAGE_MS, null);
}
