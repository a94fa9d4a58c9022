// Draws `data`, whose tables are indexed [machine][position]. Only the bars in view are drawn.
const canvas = document.querySelector("canvas");
const pen = canvas.getContext("2d");
const element = (id) => document.getElementById(id);
const FONT = "12px system-ui, sans-serif";
const AXIS = 26; // pixels
const BAR = 0.76; // of a row
const whole = data.makespan || 1;
const view = { from: 0, span: whole, left: 0, width: 1, row: 1, hovered: -1, found: -1 };

const xOf = (time) => view.left + ((time - view.from) / view.span) * view.width;
const timeAt = (x) => view.from + ((x - view.left) / view.width) * view.span;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const topOf = (machine) => AXIS + (machine + (1 - BAR) / 2) * view.row;
const moments = (machine, position) => [data.start, data.finish, data.departure].map((table) => table[machine][position]);
const edges = (...operation) => moments(...operation).map((time) => clamp(xOf(time), view.left, view.left + view.width));

// Times as text

const tidy = (number) => String(Number(number.toFixed(9)));
const isoOf = (time) => new Date(Math.round(data.startsAt + time * data.secondsInUnit) * 1000).toISOString();

function amount(time) {
  if (!data.isClock) return data.unit ? `${tidy(time)} ${data.unit}` : tidy(time);
  const pad = (number) => (number < 10 ? "0" : "") + tidy(number);
  const seconds = Number(time.toFixed(6));
  return `${Math.floor(seconds / 3600)}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

function moment(time) {
  return data.startsAt === null ? amount(time) : isoOf(time).slice(0, 19).replace("T", " ");
}

// Round moments for the axis, each with its label.
function marks() {
  const isDated = data.startsAt !== null;
  const scale = isDated ? data.secondsInUnit : 1;
  const origin = data.startsAt ?? 0;
  const least = (view.span * scale * 110) / view.width;
  const power = 10 ** Math.floor(Math.log10(least));
  const steps = isDated || data.isClock ? data.clockSteps : [1, 2, 5, 10].map((digit) => digit * power);
  const step = steps.find((each) => each >= least) ?? Math.ceil(least / steps.at(-1)) * steps.at(-1);
  const first = Math.ceil((origin + view.from * scale) / step);
  return Array.from({ length: Math.floor((view.span * scale) / step) + 1 }, (_, index) => {
    const time = ((first + index) * step - origin) / scale;
    if (!isDated) return [time, data.isClock ? amount(time) : tidy(time)];
    const isMidnight = ((first + index) * step) % 86400 === 0;
    return [time, isMidnight ? isoOf(time).slice(0, 10) : isoOf(time).slice(11, step < 60 ? 19 : 16)];
  });
}

// Drawing

// The first position that has not left the machine by this time.
function firstAfter(machine, time) {
  let [low, high] = [0, data.jobs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (data.departure[machine][middle] > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

function shortened(text, width) {
  if (pen.measureText(text).width <= width) return text;
  const letters = [...text].slice(0, 40);
  while (letters.length && pen.measureText(letters.join("") + "…").width > width) letters.pop();
  return letters.length > 2 ? letters.join("") + "…" : "";
}

function drawMachine(machine) {
  const [top, height] = [topOf(machine), BAR * view.row];
  const last = Math.min(firstAfter(machine, view.from + view.span), data.jobs.length - 1);
  for (let position = firstAfter(machine, view.from); position <= last; position++) {
    const [start, finish, departure] = edges(machine, position);
    pen.fillStyle = data.colours.jobs[position % data.colours.jobs.length];
    pen.fillRect(start, top, finish - start, height);
    pen.fillStyle = data.colours.blocked;
    pen.fillRect(finish, top, departure - finish, height);
    pen.fillStyle = "#1d2530";
    if (finish - start > 14 && view.row > 10) {
      pen.fillText(shortened(data.jobs[position], finish - start - 4), (start + finish) / 2, top + height / 2 + 1);
    }
  }
}

// Outlines the jobs that are hovered over or found. They have a canvas of their own, so that hovering redraws no bar.
function drawOutlines() {
  const outliner = cleared(element("outlines"));
  outliner.lineWidth = 2;
  for (const position of [view.hovered, view.found].filter((each) => each >= 0)) {
    data.machines.forEach((_, machine) => {
      const [start, , departure] = edges(machine, position);
      if (departure > start) outliner.strokeRect(start, topOf(machine), departure - start, BAR * view.row);
    });
  }
}

function cleared(layer) {
  const height = AXIS + view.row * data.machines.length;
  const sharpness = Math.min(devicePixelRatio, 16000 / height);
  layer.style.height = `${height}px`;
  [layer.width, layer.height] = [layer.clientWidth * sharpness, height * sharpness];
  const context = layer.getContext("2d");
  context.scale(sharpness, sharpness);
  return context;
}

function draw() {
  view.row = clamp((innerHeight - 150) / data.machines.length, 11, 54);
  cleared(canvas);
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(pen, { font: view.row < 16 ? FONT.replace("12", "10") : FONT, textBaseline: "middle" });
  view.left = Math.min(180, Math.max(...data.machines.map((name) => pen.measureText(name).width))) + 12;
  view.width = Math.max(1, width - view.left - 2);

  for (const [time, label] of marks().filter(([time]) => time <= view.from + view.span)) {
    pen.fillStyle = "#e3e6ea";
    pen.fillRect(xOf(time), 4, 1, height);
    pen.fillStyle = "#5b6675";
    if (xOf(time) + 4 + pen.measureText(label).width < width) pen.fillText(label, xOf(time) + 4, AXIS / 2);
  }
  data.machines.forEach((name, machine) => {
    Object.assign(pen, { fillStyle: "#1d2530", textAlign: "right" });
    pen.fillText(shortened(name, 180), view.left - 8, AXIS + (machine + 0.5) * view.row);
    pen.textAlign = "center";
    drawMachine(machine);
  });
  drawOutlines();
}

// Zoom, hover and search

const allowed = (span) => clamp(span, whole / (50 * (data.jobs.length + data.machines.length)), whole);

function show(from, span) {
  view.span = allowed(span);
  view.from = clamp(from, 0, whole - view.span);
  draw();
}

function zoom(factor, around = view.from + view.span / 2) {
  const share = (around - view.from) / view.span;
  const span = allowed(view.span * factor);
  show(around - share * span, span);
}

function hover(event) {
  const machine = Math.floor((event.offsetY - AXIS) / view.row);
  const time = timeAt(event.offsetX);
  const position = machine in data.machines && event.offsetX >= view.left ? firstAfter(machine, time) : -1;
  const isOnBar = position in data.jobs && data.start[machine][position] <= time;
  highlight(isOnBar ? position : -1);
  if (!isOnBar) return;
  const [start, finish, departure] = moments(machine, position);
  const tip = element("tip");
  tip.textContent = [
    `${data.jobs[position]} on ${data.machines[machine]}`,
    `Position ${position + 1} of ${data.jobs.length}`,
    `Starts ${moment(start)}`,
    `Done ${moment(finish)}`,
    departure > finish ? `Blocked for ${amount(departure - finish)}, until ${moment(departure)}` : "Moves on at once",
  ].join("\n");
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

function highlight(position) {
  element("tip").hidden = position < 0;
  if (position === view.hovered) return;
  view.hovered = position;
  drawOutlines();
}

function find(text) {
  const names = data.jobs.map((name) => name.toLowerCase());
  const wanted = text.trim().toLowerCase();
  const exact = names.indexOf(wanted);
  view.found = exact >= 0 || !wanted ? exact : names.findIndex((name) => name.includes(wanted));
  if (view.found < 0) return draw();
  const [enters, leaves] = [data.start[0][view.found], data.departure.at(-1)[view.found]];
  show(enters - (leaves - enters) / 4, 1.5 * (leaves - enters));
}

const pan = (share) => show(view.from + share * view.span, view.span);
const keys = {
  "+": () => zoom(0.5),
  "-": () => zoom(2),
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
};
let draggedFrom = null;

canvas.onpointerdown = (event) => {
  draggedFrom = event.clientX;
  canvas.setPointerCapture(event.pointerId);
  hover(event);
};
canvas.onpointermove = (event) => {
  if (draggedFrom === null) return hover(event);
  element("tip").hidden = true;
  pan((draggedFrom - event.clientX) / view.width);
  draggedFrom = event.clientX;
};
canvas.onpointerup = canvas.onpointercancel = () => (draggedFrom = null);
canvas.onpointerleave = () => highlight(-1);
canvas.onkeydown = (event) => keys[event.key]?.();
canvas.addEventListener("wheel", (event) => {
  const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
  if (!isSideways && event.deltaY > 0 && view.span === whole) return; // nothing to zoom out of, so the page scrolls
  event.preventDefault();
  if (isSideways) pan(event.deltaX / view.width);
  else zoom(Math.exp(clamp(event.deltaY, -200, 200) / 300), timeAt(event.offsetX));
  hover(event);
}, { passive: false });
element("zoom-in").onclick = keys["+"];
element("zoom-out").onclick = keys["-"];
element("whole").onclick = () => show(0, whole);
element("find").oninput = (event) => find(event.target.value);
onresize = draw;

// The text around the chart

function addRow(table, heading, cells) {
  const row = element(table).insertRow();
  row.appendChild(document.createElement("th")).textContent = heading;
  for (const cell of cells) row.insertCell().textContent = cell;
}

document.title = document.querySelector("h1").textContent = data.title;
element("working").style.background = data.colours.jobs[0];
element("blocked").style.background = data.colours.blocked;
for (const [name, ...shares] of data.shares) addRow("shares", name, shares.map((share) => `${(100 * share).toFixed(1)}%`));
for (const [heading, fact] of Object.entries(data.facts)) addRow("facts", heading, [fact]);
draw();
