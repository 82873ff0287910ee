// The buttons beside the title: copy this screen's link and show it as a QR code, and present.
import { send } from "./live/hub.js";
import { element } from "./common.js";

export default function (host, component) {
  host.component = component;
  if (!host.present) {
    const search = () => import("./live/search.js").then(({ offer }) => offer(host, host.component.data.base));
    Object.assign(element(host, "button", "", "Search"), { onclick: search, title: "Screens, methods and terms (Ctrl+K)" });
    addEventListener("keydown", (event) => event.key === "k" && (event.ctrlKey || event.metaKey) && host.isConnected && (event.preventDefault(), search()));
    element(host, "button", "", "Copy link").onclick = () => share(host);
    element(host, "button", "", "Save…").onclick = () => import("./live/saving.js").then(({ offer }) => offer(host, host.component.data.base));
    host.present = element(host, "button");
    host.present.onclick = () => send(host.component, { present: host.component.data.presenting ? null : 1 });
  }
  host.present.textContent = component.data.presenting ? "Stop presenting" : "Present";
}

const isLocal = (hostname) => /^(localhost|127\.[\d.]+|\[::1\]|0\.0\.0\.0)$/.test(hostname);

async function share(host) {
  const { base, publicUrl, networkUrl, qr } = host.component.data;
  const root = publicUrl || (isLocal(location.hostname) && networkUrl) || location.origin + base;
  const link = new URL(root + location.pathname.slice(base.length) + location.search);
  link.searchParams.delete("present"); // students need the whole screen
  const dialog = Object.assign(element(host, "dialog"), { ariaLabel: "Copy link" });
  const status = element(dialog, "b");
  const image = Object.assign(element(dialog, "img"), { alt: "QR code of the link", src: `${qr}?text=${encodeURIComponent(link)}` });
  image.onerror = () => image.replaceWith("This link is too long for a QR code. Clear the selection to shorten it.");
  const field = Object.assign(element(dialog, "input"), { value: link.href, readOnly: true, ariaLabel: "Link" });
  if (isLocal(link.hostname)) element(dialog, "p", "", "Only this computer can open it. For a class, start with: spillover --host 0.0.0.0");
  element(dialog, "button", "", "Close").onclick = () => dialog.close();
  dialog.onclose = () => dialog.remove();
  dialog.showModal();
  field.select();
  // Over plain http there is no navigator.clipboard, but the old command still works.
  const copied = document.execCommand("copy") || (await navigator.clipboard?.writeText(link.href).then(() => true, () => false));
  status.textContent = copied ? "Link copied" : "Copy this link";
}
