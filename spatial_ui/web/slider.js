// A real range input that reports while it is dragged.
import { element, setText } from "./common.js";
import { hub } from "./live/hub.js";
import { play as start, stopPlaying } from "./live/player.js";

export default function (host, component) {
  host.component = component;
  const { data } = component;
  const parts = (host.parts ??= build(host));
  if (parts.input.max !== "" && hub.holds(data.name)) return;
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
  Object.assign(parts.input, { min: data.low, max: data.high, step: data.step, value: data.value });
  show(host, data.value);
}

function build(host) {
  const head = element(host, "div", "so-slider-head");
  const [symbol, meaning, output] = ["b", "span", "output"].map((tag) => element(head, tag));
  const row = element(host, "div", "so-slider-row");
  const play = element(row, "button", "", "▶");
  const track = element(row, "div");
  const input = Object.assign(element(track, "input"), { type: "range" });
  const report = (by) => {
    const from = host.value;
    show(host, input.valueAsNumber);
    hub.move({ track: host.component.data, from, to: input.valueAsNumber, by });
  };
  input.oninput = () => {
    const { value } = input;
    stopPlaying();
    input.value = value;
    report(host.held ? "pointer" : "keys");
    clearTimeout(host.typing);
    if (!host.held) host.typing = setTimeout(() => host.held || hub.release(), 200);
  };
  input.addEventListener("so-move", ({ detail }) => ((input.value = detail), report("play")));
  input.onpointerdown = () => (stopPlaying(), hub.release(), (host.held = true));
  // A touch that turns out to be a drag cancels its pointer, and goes on.
  input.onpointerup = input.onchange = input.ontouchend = input.ontouchcancel = input.onblur = () => host.held && ((host.held = false), hub.release());
  row.onpointerenter = input.onfocus = () => hub.hover(host.component.data, host.value);
  row.onpointerleave = () => hub.hover(null, 0);
  play.ariaLabel = "Play";
  play.onclick = () => toggle(host, report);
  return { symbol, meaning, output, input, play, marks: element(track, "div", "so-marks") };
}

function toggle(host, report) {
  const { input, play } = host.parts;
  if (play.ariaLabel === "Pause") return stopPlaying();
  start(input, report, () => (([play.textContent, play.ariaLabel] = ["▶", "Play"]), hub.release()));
  [play.textContent, play.ariaLabel] = ["❚❚", "Pause"];
}

function show(host, value) {
  const { input, output } = host.parts;
  host.value = value;
  const { step, unit, labels, low } = host.component.data;
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals + 3, useGrouping: value >= 1e4 };
  const format = ((host.formats ??= {})[[decimals, options.useGrouping]] ??= new Intl.NumberFormat("en-US", options));
  const text = labels?.[value - low] ?? `${format.format(value).replace("-", "−")} ${unit}`;
  setText(output, (input.ariaValueText = text.trim()));
  input.style.setProperty("--at", (value - input.min) / (input.max - input.min || 1));
}
