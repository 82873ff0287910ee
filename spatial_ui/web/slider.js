// A real range input that reports while it is dragged.
import { busy, send, whenIdle } from "./bus.js";
import { element } from "./common.js";

export default function (host, component) {
  host.component = component;
  const { data } = component;
  const parts = (host.parts ??= build(host));
  const [symbol, meaning] = data.label.includes("  ") ? data.label.split("  ") : ["", data.label];
  parts.symbol.textContent = symbol;
  parts.meaning.textContent = meaning;
  parts.play.hidden = !data.play;
  host.style.setProperty("--colour", data.colour ?? "var(--st-primary-color)");
  parts.input.setAttribute("aria-label", `${symbol} ${meaning}`.trim());
  parts.marks.replaceChildren();
  for (const [text, at] of Object.entries(data.marks)) {
    const share = (at - data.low) / (data.high - data.low);
    if (share < 0 || share > 1) continue;
    const mark = element(parts.marks, "span", "", text);
    mark.style.setProperty("--at", share);
  }
  // While an update is under way the server's value is older than the visitor's.
  const adopt = () => {
    if (busy()) return whenIdle(adopt);
    if (host.held) return;
    const { low, high, step, value } = host.component.data;
    Object.assign(parts.input, { min: low, max: high, step });
    parts.input.value = value;
    show(host, value);
  };
  if (parts.input.max === "") {
    Object.assign(parts.input, { min: data.low, max: data.high, step: data.step, value: data.value });
    show(host, data.value);
  } else adopt();
}

function build(host) {
  const head = element(host, "div", "so-slider-head");
  const [symbol, meaning, output] = ["b", "span", "output"].map((tag) => element(head, tag));
  const row = element(host, "div", "so-slider-row");
  const play = element(row, "button", "", "▶");
  const track = element(row, "div");
  const input = Object.assign(element(track, "input"), { type: "range" });
  const report = (dragging) => {
    show(host, input.valueAsNumber);
    send(host.component, { [host.component.data.name]: input.value }, dragging);
  };
  input.oninput = () => report(true);
  input.onchange = () => report(false);
  input.onpointerdown = () => (host.held = true);
  // A drag that ends where it began fires no change event, but must still end.
  input.onpointerup = input.onpointercancel = () => ((host.held = false), report(false));
  play.ariaLabel = "Play";
  play.onclick = () => toggle(host, report);
  host.dispose = () => clearInterval(host.player);
  return { symbol, meaning, output, input, play, marks: element(track, "div", "so-marks") };
}

function toggle(host, report) {
  const { input, play } = host.parts;
  const atEnd = () => input.valueAsNumber + Number(input.step) > Number(input.max) + 1e-9;
  const advance = () => {
    if (busy()) return;
    if (atEnd()) return toggle(host, report);
    input.stepUp();
    report(true);
  };
  host.player = host.player ? clearInterval(host.player) : setInterval(advance, 450);
  [play.textContent, play.ariaLabel] = host.player ? ["❚❚", "Pause"] : ["▶", "Play"];
  if (host.player && atEnd()) input.value = input.min;
  report(Boolean(host.player));
}

function show(host, value) {
  const { input, output } = host.parts;
  const { step, unit, labels, low } = host.component.data;
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals + 3, useGrouping: value >= 1e4 };
  const text = labels?.[value - low] ?? `${value.toLocaleString("en-US", options).replace("-", "−")} ${unit}`;
  output.textContent = input.ariaValueText = text.trim();
  input.style.setProperty("--at", (value - input.min) / (input.max - input.min || 1));
}
