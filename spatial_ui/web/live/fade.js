// @ts-check
// Blends a map into its next picture, so that a few coarse steps play as one movement.

export const GLIDE_MS = 380;

/** @param {HTMLElement} host Call this before the map is redrawn. */
export function fade(host) {
  const canvas = host.querySelector("canvas");
  if (!canvas?.width) return;
  const old = Object.assign(document.createElement("canvas"), { width: canvas.width, height: canvas.height, ariaHidden: "true" });
  old.style.pointerEvents = "none";
  old.getContext("2d")?.drawImage(canvas, 0, 0);
  canvas.after(old);
  old.animate({ opacity: [1, 0] }, { duration: GLIDE_MS, fill: "forwards" }).onfinish = () => old.remove();
}
