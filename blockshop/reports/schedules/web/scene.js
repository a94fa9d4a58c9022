// The chart of a stretch of time, drawn on a surface. Only the bars in view are drawn.

const AXIS_LINE = 18; // pixels
const AXIS_HEIGHT = (isDated ? 2 : 1) * AXIS_LINE + 4;
const ROW_GAP = 0.2; // of the height of a machine for one job
const WIDEST_NAME = 200; // pixels
const FOLD = 3; // pixels
const NARROWEST_PIECE = 20; // pixels, on average, for lots to come apart
const FAINT = "#5b6675";
const DAY_NAMES = [(name) => name, (name) => `${name.slice(0, 3)} ${Number(name.slice(-2))}`, (name) => name.slice(0, 3)];
const FADED = "38"; // the opacity of the jobs that a search has not found

const rowTops = [0];
for (const row of data.rows) rowTops.push(rowTops.at(-1) + row.height);
const allRows = rowTops.at(-1);

// A layer has a bar in each row for every piece, or for every lot. It says which lot and which positions a bar is of.
const lotOf = data.jobs.map((_, position) => firstIndex(data.firstPieces.length, (lot) => data.firstPieces[lot] > position) - 1);
const pieces = {
  rows: data.rows,
  lot: (position) => lotOf[position],
  positions: (position) => [position, position],
  labels(position) {
    const [order, short] = data.labels[lotOf[position]];
    const job = data.jobs[position];
    return job.startsWith(order) ? [job, short + job.slice(order.length), short] : [job, short];
  },
};
const lots = {
  rows: data.lotRows ?? data.rows,
  lot: (lot) => lot,
  positions: (lot) => [data.firstPieces[lot], (data.firstPieces[lot + 1] ?? data.jobs.length) - 1],
  labels: (lot) => data.labels[lot],
};

// The rows of the line on which the job at a position runs. In the other rows its bars have no length.
function rowsOf(position) {
  const line = data.firstOnLines.findLastIndex((first) => first <= position);
  return data.rows.filter((row) => row.line === line);
}

// Where a stretch of the axis and the rows lie on a surface. A machine for one job is `unit` pixels high.
class Frame {
  constructor({ place, span }, fullWidth, unit, top = 0) {
    Object.assign(this, { place, span, from: timeOf(place), to: timeOf(place + span, true), unit, top });
    this.matches = new Set(); // the positions that a search has found
    this.textSize = clamp(Math.floor(unit * 0.7), 6, 12);
    const widestName = Math.max(...data.rows.map((row) => textWidth(row.name, { size: this.textSize })));
    this.left = Math.min(WIDEST_NAME, fullWidth / 4, widestName) + 10;
    this.width = Math.max(1, fullWidth - this.left - 1);
    this.height = unit * allRows;
    this.layer = lots;
  }

  // Shows pieces instead of lots, if there is room for them.
  zoomIn() {
    const pieceSpan = ((openTimeUntil(end) - openTimeUntil(0)) * data.firstOnLines.length) / data.jobs.length;
    if ((pieceSpan / this.span) * this.width >= NARROWEST_PIECE) this.layer = pieces;
  }

  xOf(time) {
    return this.left + clamp((placeOf(time) - this.place) / this.span, 0, 1) * this.width;
  }

  placeAt(x) {
    return this.place + ((x - this.left) / this.width) * this.span;
  }

  // The top and the height of a bar's lane in a row.
  lane(index, bar) {
    const row = this.layer.rows[index];
    const height = ((row.height - ROW_GAP) * this.unit) / row.lanes;
    return [this.top + (rowTops[index] + ROW_GAP / 2) * this.unit + (row.lane?.[bar] ?? 0) * height, height];
  }

  // The boxes that a bar's lane has between two times, in view and in open hours.
  boxes(index, bar, from, to) {
    if (to <= from) return [];
    const [y, height] = this.lane(index, bar);
    const parts = this.shownParts(Math.max(from, this.from), Math.min(to, this.to));
    return parts.map(([first, last]) => [this.xOf(first), y, this.xOf(last) - this.xOf(first), height]);
  }

  shownParts(from, to) {
    return chosen.isFolded && placeOf(to) > placeOf(from) ? [[from, to]] : openParts(from, to);
  }

  // The round moments that the axis marks.
  marks() {
    const room = isDated ? 64 : textWidth(data.isClock ? amount(Math.round(this.to)) : tidy(Math.round(this.to))) + 70;
    const step = roundStep((this.span * room) / this.width);
    if (!chosen.isFolded || step >= DAY) return multiples(step, this.from, this.to);
    const parts = openParts(this.from, this.to);
    return parts.flatMap(([opens, closes]) => multiples(step, opens, closes).filter((time) => time < closes));
  }
}

// The bars whose changeover or stay in a row may reach into a stretch of time. Jobs enter and leave in order.
function barsIn(row, from, to) {
  const count = row.start.length;
  const first = firstIndex(count, (bar) => row.departure[bar] > from);
  const last = Math.min(firstIndex(count, (bar) => row.start[bar] > to), count - 1);
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);
}

// The days that the axis names, each with the x at which it begins. A name is shortened to stay over its own day, and
// where days are too narrow for that, only some are named.
function dayLabels(frame) {
  const room = (name) => textWidth(name, { bold: true }) + 6;
  const dayWidth = (frame.width * DAY) / (frame.to - frame.from);
  const step = dayWidth >= room("Wed 30") ? DAY : Math.ceil((1.5 * room(dayName(0))) / dayWidth) * DAY;
  const midnights = multiples(step, frame.from, frame.to).filter((time) => time > frame.from);
  let forms = step > DAY ? [(name) => name] : DAY_NAMES;
  return [frame.from, ...midnights].flatMap((time, index) => {
    const [x, nextX] = [frame.xOf(time), frame.xOf(midnights[index] ?? frame.to)];
    const full = dayName(timeOf(placeOf(time)));
    const margin = index === 0 && nextX > x ? frame.left : 0; // the first may reach over the rows' names
    const form = forms.find((form) => room(form(full)) <= nextX - x + margin);
    if (!form) return [];
    if (index > 0 && form !== forms[0]) forms = DAY_NAMES.slice(1);
    return [[form(full), Math.min(x, nextX - room(form(full)))]];
  });
}

function drawAxis(surface, frame) {
  const marks = frame.marks();
  const hasHours = !isDated || marks.length < 2 || marks.some((time) => timeOfDay(time) !== "00:00");
  marks.forEach((time, index) => {
    const label = isDated ? timeOfDay(time) : data.isClock ? amount(time) : tidy(time);
    const x = frame.xOf(time);
    surface.fill("#b9c1cb", [x, AXIS_HEIGHT - AXIS_LINE, 1, AXIS_LINE]);
    if (hasHours && x + 4 + textWidth(label) < frame.xOf(marks[index + 1] ?? frame.to)) {
      surface.write(label, x + 4, AXIS_HEIGHT - AXIS_LINE / 2, { colour: FAINT });
    }
  });
  if (!isDated) return;
  for (const [name, x] of dayLabels(frame)) surface.write(name, x + 4, AXIS_LINE / 2 + 2, { bold: true });
}

function drawRows(surface, frame) {
  const column = (from, to) => [frame.xOf(from), frame.top, Math.max(1, frame.xOf(to) - frame.xOf(from)), frame.height];
  const closed = data.closed.filter(([closes, opens]) => opens > frame.from && closes < frame.to);
  for (const time of frame.marks()) surface.fill("#e3e6ea", column(time, time));
  if (!chosen.isFolded) for (const period of closed) surface.fill(data.colours.closed, column(...period));
  let freeFrom = -Infinity; // below the last name, where rows are too thin for each to have one
  const labels = frame.layer.rows.flatMap((row, index) => {
    const y = frame.top + (rowTops[index] + row.height / 2) * frame.unit;
    if (index > 0 && row.line !== data.rows[index - 1].line) {
      surface.fill(data.colours.edge, [0, frame.top + rowTops[index] * frame.unit - 0.5, frame.left + frame.width, 1]);
    }
    if (y >= freeFrom && (!row.isBuffer || frame.unit >= 14)) {
      drawName(surface, frame, row, y);
      freeFrom = y + frame.textSize;
    }
    return barsIn(row, frame.from, frame.to).flatMap((bar) => drawBar(surface, frame, index, bar));
  });
  if (chosen.isFolded && closed.length * FOLD < frame.width / 5) {
    for (const [closes] of closed) {
      const fold = [frame.xOf(closes) - FOLD / 2, frame.top, FOLD, frame.height];
      surface.fill(data.colours.closed, fold);
      surface.outline(data.colours.edge, 0.5, fold);
    }
  }
  for (const label of labels) drawLabel(surface, ...label);
  data.rows.forEach((row, index) => {
    for (const [from, to] of row.down.filter(([from, to]) => to > frame.from && from < frame.to)) {
      const [x, y] = [frame.xOf(from), frame.top + (rowTops[index] + ROW_GAP / 2) * frame.unit];
      const box = [x, y, frame.xOf(to) - x, (row.height - ROW_GAP) * frame.unit];
      surface.fill(data.colours.down, box);
      drawLabel(surface, ["down"], box, INK);
    }
  });
  if (data.now !== null && frame.from <= data.now && data.now <= frame.to) {
    surface.fill(data.colours.now, [frame.xOf(data.now) - 1, frame.top, 2, frame.height]);
  }
}

function drawName(surface, frame, row, y) {
  const style = { size: frame.textSize - row.isBuffer, align: "right", colour: row.isBuffer ? FAINT : INK };
  const letters = [...row.name];
  while (letters.length > 2 && textWidth(letters.join(""), style) > frame.left - 9) letters.splice(-2, 2, "…");
  surface.write(letters.join(""), frame.left - 8, y, style);
}

// Returns its labels, which are drawn over the folds.
function drawBar(surface, frame, index, bar) {
  const [row, ofPieces] = [frame.layer.rows[index], data.rows[index]];
  const [first, last] = frame.layer.positions(bar);
  const lot = frame.layer.lot(bar);
  const boxes = (from, to) => frame.boxes(index, bar, from, to);
  let isFound = false;
  for (let position = first; position <= last; position++) isFound ||= frame.matches.has(position);
  const opacity = frame.matches.size > 0 && !isFound ? FADED : "";
  const { colours, shades } = data.colourings[chosen.colouring];

  for (const box of boxes(row.finish[bar], row.departure[bar])) surface.fill(data.colours.blocked + opacity, box);
  const runs = [[row.start[bar], row.finish[bar]]]; // the bar is cut at each long gap between its pieces
  for (let position = first; position < last && data.longGap !== null; position++) {
    const [leaves, enters] = [ofPieces.departure[position], ofPieces.start[position + 1]];
    if (enters - leaves <= data.longGap) continue;
    runs.at(-1)[1] = Math.min(leaves, row.finish[bar]);
    runs.push([Math.max(enters, row.start[bar]), row.finish[bar]]);
  }
  const work = runs.flatMap((run) => boxes(...run));
  for (const box of work) {
    const [x, y, width, height] = box;
    const band = Math.min(4, height / 5);
    surface.fill(colours[shades[lot]] + opacity, box);
    if (width > 3 && height > 3) surface.outline(data.colours.edge + opacity, 0.5, box);
    if (data.isLate[lot]) surface.fill(data.colours.late + opacity, [x, y + height - band, width, band]);
  }
  for (let position = first; position <= last; position++) {
    for (const [x, y, width, height] of boxes(ofPieces.finish[position], Math.min(ofPieces.departure[position], row.finish[bar]))) {
      surface.fill(data.colours.blocked + opacity, [x, y, width, data.stripe * height]);
    }
    if (row.runsOn && !chosen.isFolded) {
      const [[y, height], start, finish] = [frame.lane(index, bar), ofPieces.start[position], ofPieces.finish[position]];
      for (const [closes, opens] of data.closed.filter(([closes]) => start < closes && closes < finish)) {
        const x = frame.xOf(closes);
        surface.fill(colours[shades[lot]] + opacity, [x, y, frame.xOf(Math.min(opens, finish)) - x, height]);
      }
    }
    if (!ofPieces.changeover) continue;
    for (const [x, y, width, height] of boxes(...ofPieces.changeover.map((edges) => edges[position]))) {
      surface.fill(data.colours.changeover + opacity, [x, y + height / 4, width, height / 2]);
    }
  }
  if (isFound) for (const box of boxes(row.start[bar], row.departure[bar])) surface.outline(INK, 1.5, box);
  const roomy = work.filter(([, , width]) => width > surface.labelSizes.at(-1));
  return roomy.map((box) => [frame.layer.labels(bar), box, opacity ? INK + "70" : INK]);
}

// The best of a bar's labels that fits it: along it, or else upright.
function drawLabel(surface, labels, [x, y, width, height], colour) {
  const sizes = surface.labelSizes.filter((size) => size + 1 <= Math.min(width, height));
  for (const label of labels) {
    const size = sizes.find((size) => textWidth(label, { size }) + 3 <= Math.max(width, height));
    if (size === undefined) continue;
    const upright = textWidth(label, { size }) + 3 > width;
    surface.write(label, x + width / 2, y + height / 2, { size, upright, colour, align: "center" });
    return;
  }
}
