// The chart in print, drawn anew for the paper's shape: a row for each day in view, or else what the screen shows.
// It knows nothing of a search.

const PAPER = { width: 1000, height: 600 }; // what a sheet on its side leaves for the chart
const LOWEST_ROW_ON_PAPER = 28; // where days share a sheet. A short name fits upright on such a row

function drawForPaper() {
  const daysInView = data.days.filter(([opens, closes]) => closes > frame.from && opens < frame.to);
  const stretches = daysInView.length > 1 ? daysInView.map((day) => stretchOf(...day)) : [view];
  const toASheet = clamp(Math.floor(PAPER.height / (AXIS_HEIGHT + LOWEST_ROW_ON_PAPER * allRows)), 1, stretches.length);
  const unit = Math.min(54, (PAPER.height / toASheet - AXIS_HEIGHT) / allRows);
  element("paper").replaceChildren();
  for (const stretch of stretches) {
    const sheet = new Frame(stretch, PAPER.width, unit, AXIS_HEIGHT);
    if (stretch === view) sheet.layer = frame.layer;
    const surface = new SvgSurface(element("paper"), PAPER.width, AXIS_HEIGHT + sheet.height);
    drawAxis(surface, sheet);
    drawRows(surface, sheet);
  }
}

onbeforeprint = drawForPaper;
onafterprint = draw;
matchMedia("print").onchange = (event) => (event.matches ? drawForPaper() : draw());
