// The mouse, fingers and keys. A wheel and an upright swipe are left to the browser, so that the page scrolls.

const LEAST_DRAG = 6; // pixels. A finger that moves less has tapped

const pressed = new Map(); // where each finger or button is, by its id
let isDragging = false;

const pointOf = (event) => ({ x: event.clientX, y: event.clientY });
const placeUnder = (x) => frame.placeAt(x - bars.getBoundingClientRect().left);

function pointAt(point) {
  pointer = point;
  explain();
}

// The middle of the fingers, and how far apart they are.
function grip() {
  const [one, other = one] = pressed.values();
  return { x: (one.x + other.x) / 2, spread: Math.max(1, Math.hypot(one.x - other.x, one.y - other.y)) };
}

bars.onpointerdown = (event) => {
  pressed.set(event.pointerId, pointOf(event));
  bars.setPointerCapture(event.pointerId);
  isDragging = pressed.size > 1;
  pointAt(isDragging ? null : pointOf(event));
};

// One finger drags and two pinch. Either way, the time that was between the fingers stays there.
bars.onpointermove = (event) => {
  if (!pressed.has(event.pointerId)) return pointAt(pointOf(event));
  isDragging ||= Math.abs(event.clientX - pressed.get(event.pointerId).x) >= LEAST_DRAG;
  if (!isDragging) return;
  const before = grip();
  pressed.set(event.pointerId, pointOf(event));
  const after = grip();
  const span = allowedSpan((view.span * before.spread) / after.spread);
  const share = (placeUnder(after.x) - view.place) / view.span;
  pointer = null;
  show({ place: placeUnder(before.x) - share * span, span });
};

bars.onpointerup = (event) => pressed.delete(event.pointerId);

bars.onpointercancel = (event) => {
  pressed.delete(event.pointerId);
  pointAt(null);
};

// A finger leaves as soon as it is lifted, so its tooltip stays until the next touch.
bars.onpointerleave = (event) => {
  if (event.pointerType === "mouse") pointAt(null);
};

document.onpointerdown = (event) => {
  if (event.target !== bars) pointAt(null);
};

onscroll = () => pointer && explain();

// A touchpad reports a pinch as a wheel with Ctrl.
function turnWheel(event) {
  const pixels = (delta) => delta * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
  if (event.ctrlKey || event.metaKey) {
    event.preventDefault();
    zoom(Math.exp(clamp(pixels(event.deltaY), -50, 50) / 120), placeUnder(event.clientX));
  } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    event.preventDefault();
    pan(pixels(event.deltaX || event.deltaY) / frame.width);
  }
}

for (const canvas of [bars, element("axis")]) canvas.addEventListener("wheel", turnWheel, { passive: false });

const keys = {
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
  Escape: () => pointAt(null),
};

document.onkeydown = (event) => {
  const isForBrowser = event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select");
  if (!isForBrowser) keys[event.key]?.();
};

element("zoom-in").onclick = keys["+"];
element("zoom-out").onclick = keys["-"];
element("whole").onclick = () => show(whole());

element("fold").checked = chosen.isFolded;
element("fold").parentElement.hidden = !chosen.isFolded;
element("fold").onchange = () => {
  const { from, to } = frame;
  chosen.isFolded = element("fold").checked;
  show(stretchOf(from, to));
};
