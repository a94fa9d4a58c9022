// The chart on the screen: which stretch of time it shows, and what the pointer rests on.

const TIP_GAP = 14; // pixels

const element = (id) => document.getElementById(id);
const bars = element("bars");
const tip = element("tip");

const days = data.days.map(([opens, closes]) => [Math.max(opens, 0), Math.min(closes, end)]);
const stretchOf = (from, to) => ({ place: placeOf(from), span: placeOf(to) - placeOf(from) });
const whole = () => stretchOf(0, end);
const isInView = ({ place, span }) => place === view.place && span === view.span;

let view = whole();
let matches = new Set(); // the positions that a search has found
let frame = null;
let pointer = null; // where the mouse is, or where the last tap was, in the window

function draw() {
  if (bars.clientWidth === 0) return; // while the page is printed
  const lowest = allRows > 300 ? 11 : 20;
  frame = new Frame(view, bars.clientWidth, clamp((innerHeight - 190) / allRows, lowest, 54));
  frame.matches = matches;
  if (!isInView(whole())) frame.zoomIn();
  drawAxis(new CanvasSurface(element("axis"), AXIS_HEIGHT), frame);
  drawRows(new CanvasSurface(bars, frame.height), frame);
  element("axis").ariaLabel = `From ${moment(frame.from)} to ${moment(frame.to)}`;
  element("day").selectedIndex = 1 + days.findIndex((day) => isInView(stretchOf(...day)));
  explain();
}

const allowedSpan = (span) => clamp(span, whole().span / (200 * (data.jobs.length + data.rows.length)), whole().span);

function show(stretch) {
  const span = allowedSpan(stretch.span);
  view = { place: clamp(stretch.place, whole().place, whole().place + whole().span - span), span };
  draw();
}

function zoom(factor, around = view.place + view.span / 2) {
  const share = (around - view.place) / view.span;
  const span = allowedSpan(view.span * factor);
  show({ place: around - share * span, span });
}

const pan = (share) => show({ place: view.place + share * view.span, span: view.span });

// The row and the bar at a point of the window, and whether it is the changeover before the bar.
function barAt({ x, y }) {
  if (document.elementFromPoint(x, y) !== bars) return null;
  const corner = bars.getBoundingClientRect();
  const time = timeOf(frame.placeAt(x - corner.left));
  const depth = y - corner.top;
  const index = firstIndex(data.rows.length, (each) => rowTops[each + 1] * frame.unit > depth);
  const row = frame.layer.rows[index];
  if (!row || time < frame.from || openParts(time, time + frame.span / frame.width).length === 0) return null;
  for (const bar of barsIn(row, time, time)) {
    const [top, height] = frame.lane(index, bar);
    const isInLane = row.lanes === 1 || (top <= depth && depth <= top + height);
    const holds = (from, to) => isInLane && from[bar] <= time && time < to[bar];
    if (holds(row.start, row.departure)) return { row, bar, isChangeover: false };
    if (row.changeover && holds(...row.changeover)) return { row, bar, isChangeover: true };
  }
  return null;
}

// A line about the closed hours between two times, if there are any.
function breaks(from, to) {
  const parts = openParts(from, to);
  if (parts.length < 2) return [];
  return [parts.length > 2 ? `Spans ${parts.length - 1} breaks` : `Spans a break, ${moment(parts[0][1])} to ${moment(parts[1][0])}`];
}

function tipLines({ row, bar, isChangeover }) {
  const [first, last] = frame.layer.positions(bar);
  const lot = frame.layer.lot(bar);
  const named = (name) => (data.jobsAreNumbered ? "Job " : "") + name;
  const job = named(frame.layer.labels(bar)[0]);
  const machine = (data.machinesAreNumbered ? "machine " : "") + row.name;
  if (isChangeover) {
    const [from, to] = row.changeover.map((edges) => edges[bar]);
    const times = [`Starts ${moment(from)}`, `Takes ${lasting(from, to)}`, ...breaks(from, to)];
    return [data.changeovers[frame.layer.rows.indexOf(row)][first], `On ${machine}, for ${job}`, ...times];
  }
  const [start, finish, departure] = [row.start[bar], row.finish[bar], row.departure[bar]];
  const leaving = departure > finish ? `Blocked for ${lasting(finish, departure)}, until ${moment(departure)}` : "Moves on at once";
  const waiting = first < last ? `Pieces wait from ${moment(start)}` : `Waits for ${lasting(start, finish)}`;
  const times = row.isBuffer
    ? [`${waiting}, until ${moment(finish)}`, ...breaks(start, finish)]
    : [`Starts ${moment(start)}`, `Done ${moment(finish)}`, ...breaks(start, finish), leaving];
  return [
    row.isBuffer ? `${job} in the ${row.name}` : `${job} on ${machine}`,
    `Place ${data.orders[lot] + 1} of ${data.orderTable.length - 1}${first < last ? `, ${last - first + 1} pieces` : ""}`,
    ...data.columns.map(([name, texts]) => `${name}: ${texts[first]}`),
    ...times,
    ...(data.deadlines[lot] ? [data.deadlines[lot]] : []),
  ];
}

// Shows the tooltip of what is under the pointer now, and outlines its job. The outlines have a canvas of their own, so
// that a move of the mouse redraws no bar.
function explain() {
  const found = pointer && barAt(pointer);
  const outlines = new CanvasSurface(element("outlines"), frame.height);
  tip.hidden = !found;
  if (!found) return;
  frame.layer.rows.forEach((row, index) => {
    for (const box of frame.boxes(index, found.bar, row.start[found.bar], row.departure[found.bar])) outlines.outline(INK, 2, box);
  });
  tip.textContent = tipLines(found).join("\n");
  placeTip();
}

// A job's bars step down to the right, so the tooltip hides none of them where it has room below on the left.
function placeTip() {
  const { offsetWidth: width, offsetHeight: height } = tip;
  const left = pointer.x - TIP_GAP - width;
  const below = pointer.y + TIP_GAP;
  tip.style.left = `${left > 0 ? left : clamp(pointer.x + TIP_GAP, 0, document.body.clientWidth - width)}px`;
  tip.style.top = `${below + height < innerHeight ? below : Math.max(0, pointer.y - TIP_GAP - height)}px`;
}

onresize = draw;
