// Sends changed settings to the server: one update in flight, and the last one always delivered.
let sent = 0;
let waiting = null;
let inFlight = false;
let timer;
const listeners = new Set();

export function send(component, settings, dragging = false) {
  waiting = { component, settings: { ...waiting?.settings, ...settings }, dragging };
  // A released control interrupts a run that is taking long.
  if (!inFlight || !dragging) schedule(inFlight ? 400 : 0);
}

export const busy = () => inFlight || waiting !== null;
export const whenIdle = (listener) => listeners.add(listener);

function schedule(delay) {
  clearTimeout(timer);
  timer = setTimeout(flush, delay);
}

function flush() {
  inFlight = waiting !== null;
  if (!inFlight) {
    const due = [...listeners];
    listeners.clear();
    return due.forEach((listener) => listener());
  }
  const { component, settings, dragging } = waiting;
  waiting = null;
  sent = Math.max(sent + 1, Date.now());
  component.setStateValue("event", { settings, dragging, number: sent });
  schedule(5000); // in case the answer is lost
}

// The last element of every screen: the server has answered. Let the browser paint, then go on.
export default function (host, { data }) {
  host.dataset.answered = data.answered;
  if (inFlight && data.answered === sent) requestAnimationFrame(() => schedule(0));
}
