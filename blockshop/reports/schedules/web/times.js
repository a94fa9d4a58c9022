// Times, and times as text. With a start date the axis counts seconds on the clock, and otherwise the user's unit.

const DAY = 86400; // seconds
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const isDated = data.startsAt !== null;
const end = data.end || 1;

// What the reader has chosen: an index into `data.colourings`, and whether closed hours are folded away.
const chosen = { colouring: data.colouring, isFolded: data.closed.length > 0 };

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const tidy = (number) => String(Number(number.toFixed(9)));
const dateOf = (time) => new Date(Math.round(data.startsAt + time) * 1000);
const dayName = (time) => `${WEEKDAYS[dateOf(time).getUTCDay()]} ${dateOf(time).toISOString().slice(0, 10)}`;
const timeOfDay = (time) => dateOf(time).toISOString().slice(11, 19).replace(/:00$/, "");
const moment = (time) => (isDated ? `${dayName(time)} ${timeOfDay(time)}` : amount(time));

// An amount of time in the user's unit.
function amount(time) {
  if (!data.isClock) return data.unit ? `${tidy(time)} ${time === 1 ? data.unit.slice(0, -1) : data.unit}` : tidy(time);
  const pad = (number) => (number < 10 ? "0" : "") + tidy(number);
  const seconds = Number(Math.abs(time).toFixed(6));
  return `${time < 0 ? "-" : ""}${Math.floor(seconds / 3600)}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

// The first index below `count` that passes a test, which all later ones pass too.
function firstIndex(count, passes) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

// The parts of a stretch of time in which the line is open.
function openParts(from, to) {
  const parts = [];
  const first = firstIndex(data.closed.length, (index) => data.closed[index][1] > from);
  for (let index = first; index < data.closed.length && data.closed[index][0] < to; index++) {
    const [closes, opens] = data.closed[index];
    if (closes > from) parts.push([from, closes]);
    from = opens;
  }
  if (to > from) parts.push([from, to]);
  return parts;
}

// How long the line has been closed before each closed period, and after the last.
const closedBefore = [0];
for (const [closes, opens] of data.closed) closedBefore.push(closedBefore.at(-1) + opens - closes);

function openTimeUntil(time) {
  const next = firstIndex(data.closed.length, (index) => data.closed[index][1] > time);
  return Math.min(time, data.closed[next]?.[0] ?? time) - closedBefore[next];
}

// A place is a distance along the axis. It is the time itself, unless closed hours are folded away.
const placeOf = (time) => (chosen.isFolded ? openTimeUntil(time) : time);

// At a fold it is the time at which the line opens, or for the end of a stretch, that at which it closes.
function timeOf(place, isEnd = false) {
  if (!chosen.isFolded) return place;
  const foldAt = (index) => data.closed[index][0] - closedBefore[index];
  return place + closedBefore[firstIndex(data.closed.length, (index) => foldAt(index) > place || (isEnd && foldAt(index) === place))];
}

// The working time between two points of the axis, as text.
function lasting(from, to) {
  const length = openTimeUntil(to) - openTimeUntil(from);
  return amount(Number((isDated ? length / data.secondsInUnit : length).toFixed(6)));
}

// The multiples of a step on the clock that lie in a stretch of the axis.
function multiples(step, from, to) {
  const origin = data.startsAt ?? 0;
  const first = Math.ceil((origin + from) / step);
  const count = Math.floor((origin + to) / step) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step - origin);
}

// The shortest round step for the marks of the axis that is at least so long.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const steps = isDated || data.isClock ? data.clockSteps : [1, 2, 5, 10].map((digit) => digit * power);
  return steps.find((step) => step >= least) ?? Math.ceil(least / steps.at(-1)) * steps.at(-1);
}
