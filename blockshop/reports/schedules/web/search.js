// The search. It shows every job that matches, and Enter goes from one to the next.

// `steps` are the first and last position of each lot or piece that matches.
const search = { box: element("find"), steps: [], visited: -1, viewBefore: null, viewAfter: null };

// A text as words between spaces, so that WO-2115, wo 2115 and WO2115 are the same.
function words(text) {
  const parted = text.normalize().toLowerCase().replace(/(?<=\p{L})(?=\d)/gu, " ");
  return ` ${parted} `.replace(/[\s#,./:_-]+/g, " ");
}

// The positions that the first of these finds: a name, letter for letter or word for word; whole words of a name, family
// or carried value; any part of one. So WO-1 does not find WO-10. Jobs without names go by their whole numbers.
function matchesOf(typed) {
  const names = data.jobs.map((job, position) => [data.labels[lotOf[position]][0], ...(typed.includes("#") ? [job] : [])]);
  const texts = names.map((name, position) => [...(data.jobsAreNumbered ? [] : name), ...data.columns.map(([, texts]) => texts[position])]);
  const wordsOf = new Map([...new Set([...names, ...texts].flat())].map((text) => [text, words(text)]));
  const wanted = words(typed);
  const withoutTitle = wanted.replace(/^ (job|order)(?= \S)/, "");
  const tests = [
    [names, (name) => name === typed],
    ...[wanted, withoutTitle].flatMap((wanted) => [
      [names, (name) => wordsOf.get(name) === wanted],
      [texts, (text) => wordsOf.get(text).includes(wanted)],
      [texts, (text) => wordsOf.get(text).includes(wanted.trim())],
    ]),
  ];
  for (const [candidates, isMatch] of tests) {
    const found = [...data.jobs.keys()].filter((position) => candidates[position].some(isMatch));
    if (found.length > 0) return found;
  }
  return [];
}

// `steps` are pairs of a first and a last position.
function showPositions(steps) {
  const from = steps.reduce((least, [first]) => Math.min(least, rowsOf(first)[0].start[first]), Infinity);
  const to = steps.reduce((most, [, last]) => Math.max(most, rowsOf(last).at(-1).departure[last]), 0);
  const { place, span } = stretchOf(from, to);
  show({ place: place - span / 8, span: span + span / 4 });
}

function tell(text, isNone = false) {
  element("matches").textContent = text;
  element("matches").classList.toggle("none", isNone);
}

// Without a match, the chart goes back to where the reader had put it. An empty search leaves it where it is.
function showMatches(positions, typed) {
  if (view !== search.viewAfter) search.viewBefore = view;
  matches = new Set(positions);
  search.visited = -1;
  search.steps = [];
  for (const position of positions) {
    if (matches.has(position - 1) && lotOf[position - 1] === lotOf[position]) search.steps.at(-1)[1] = position;
    else search.steps.push([position, position]);
  }
  if (positions.length > 0) {
    tell(search.steps.length === 1 ? "1 match" : `${search.steps.length} matches. Enter shows each.`);
    showPositions(search.steps);
  } else {
    tell(typed && "No job matches.", typed !== "");
    show(typed ? search.viewBefore : view);
  }
  search.viewAfter = typed ? view : null;
}

// `order` is an index into the table of orders.
function showOrder(order) {
  const positions = [...data.jobs.keys()].filter((position) => data.orders[lotOf[position]] === order);
  search.box.value = data.labels[lotOf[positions[0]]][0];
  showMatches(positions, search.box.value);
  scrollTo(0, 0);
}

search.box.oninput = () => {
  const typed = search.box.value.trim();
  showMatches(typed ? matchesOf(typed) : [], typed);
};

search.box.onkeydown = (event) => {
  if (event.key !== "Enter" || search.steps.length === 0) return;
  search.visited = (search.visited + 1) % search.steps.length;
  const [first, last] = search.steps[search.visited];
  tell(`${search.visited + 1} of ${search.steps.length}: ${first < last ? data.labels[lotOf[first]][0] : data.jobs[first]}`);
  showPositions([[first, last]]);
};
