// The legend and the tables around the chart.

const MOST_ORDERS_LISTED_AT_ONCE = 500; // a longer sequence is listed when its reader opens it

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function addKey(colours, label, kind = "") {
  const entry = add(element("legend"), "span");
  const key = add(entry, "span");
  key.className = `key ${kind}`;
  for (const colour of colours) add(key, "span").style.background = colour;
  entry.append(label);
}

function showLegend() {
  const { name, colours, labels } = data.colourings[chosen.colouring];
  element("legend").replaceChildren();
  if (labels === null) addKey(colours, "working");
  else add(element("legend"), "strong", name);
  labels?.forEach((label, shade) => addKey([colours[shade]], label));
  for (const [mark, label] of data.marks) addKey([data.colours[mark]], label, mark);
}

// Returns the rows of the body.
function fillTable(id, header, rows) {
  const head = add(add(element(id), "thead"), "tr");
  for (const heading of header) add(head, "th", heading);
  const body = add(element(id), "tbody");
  return rows.map((cells) => {
    const row = add(body, "tr");
    cells.forEach((cell, index) => add(row, index === 0 ? "th" : "td", cell));
    return row;
  });
}

// A click on a row shows its order in the chart.
function listOrders(id, [header, ...rows], orderOfRow) {
  fillTable(id, header, rows).forEach((row, index) => {
    row.tabIndex = 0;
    row.onclick = () => showOrder(orderOfRow(index));
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  });
}

// A narrow screen and paper have an order's carried values in a row below it. A wide screen has them in columns.
function listSequence() {
  if (!element("sequence").open || element("jobs").rows.length > 0) return;
  listOrders("jobs", data.orderTable, (index) => index);
  for (const cell of element("jobs").querySelectorAll(`tr > :nth-last-child(-n + ${data.carriedColumns})`)) cell.className = "carried";
  const late = new Set(data.lateOrders);
  const [header, ...rows] = element("jobs").rows;
  rows.forEach((row, order) => {
    row.classList.toggle("late", late.has(order));
    const values = [...row.querySelectorAll(".carried:not(:empty)")];
    if (values.length === 0) return;
    const below = document.createElement("tr");
    const texts = values.map((cell) => `${header.cells[cell.cellIndex].textContent}: ${cell.textContent}`);
    add(below, "td", texts.join(" · ")).colSpan = row.cells.length - data.carriedColumns;
    Object.assign(below, { className: "below", onclick: row.onclick });
    row.after(below);
  });
}

function offerColourings() {
  const choice = element("colouring").querySelector("select");
  for (const { name } of data.colourings) add(choice, "option", name);
  element("colouring").hidden = data.colourings.length < 2;
  choice.selectedIndex = chosen.colouring;
  choice.onchange = () => {
    chosen.colouring = choice.selectedIndex;
    showLegend();
    draw();
  };
}

function offerDays() {
  const choice = element("day");
  add(choice, "option", "Show a day").hidden = true;
  for (const [opens] of data.days) add(choice, "option", dayName(opens));
  choice.hidden = days.length === 0;
  choice.onchange = () => show(stretchOf(...days[choice.selectedIndex - 1]));
}

document.title = document.querySelector("h1").textContent = data.title;
showLegend();
offerColourings();
offerDays();
fillTable("facts", [], data.facts);
fillTable("shares", data.shares[0], data.shares.slice(1));
if (data.comparison.length > 0) fillTable("comparison", data.comparison[0], data.comparison.slice(1));
if (data.lateTable.length > 0) listOrders("late-orders", data.lateTable, (index) => data.lateOrders[index]);
for (const table of document.querySelectorAll("footer > table:empty")) table.remove();
element("sequence").open = data.orderTable.length <= MOST_ORDERS_LISTED_AT_ONCE;
element("sequence").ontoggle = listSequence;
listSequence();
draw();
