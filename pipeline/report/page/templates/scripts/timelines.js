// A view's failures and planned renewals over time.

const MOST_LANES = 10;

function timeAxis() {
  return calendar.ticks.flatMap(([x, label]) => [
    element("line.grid", { x1: `${x}%`, x2: `${x}%`, y2: "100%" }),
    element("text.x", { x: `${x}%`, y: "100%", dy: 16 }, label),
  ]);
}

// `steps` holds pairs: a month or year from the calendar's first, and its count.
function countsChart(title, steps, colour) {
  const pairs = steps.flatMap((step, at) => (at % 2 ? [] : [[step, steps[at + 1]]]));
  const most = Math.max(...pairs.map(([, count]) => count));
  const power = 10 ** Math.max(Math.floor(Math.log10(most / 4)), 0);
  const tick = [1, 2, 5, 10].map((factor) => factor * power).find((size) => most / size <= 4);
  const ticks = Array.from({ length: Math.ceil(most / tick) + 1 }, (_, at) => at * tick);
  const [top, width] = [ticks[ticks.length - 1], (100 * calendar.step) / calendar.months];
  const grid = ticks.flatMap((value) => {
    const y = `${100 - (100 * value) / top}%`;
    return [element("line.grid", { x2: "100%", y1: y, y2: y }), element("text.y", { x: -6, y, dy: 4 }, value.toLocaleString(language))];
  });
  const columns = pairs.map(([step, count]) => {
    const month = calendar.first + step * calendar.step;
    const when = `${calendar.step === 1 ? `${monthName(month % 12)} ` : ""}${Math.floor(month / 12)}`;
    const height = (100 * count) / top;
    const box = { x: `${(step + 0.11) * width}%`, y: `${100 - height}%`, width: `${0.78 * width}%`, height: `${height}%` };
    return element("rect", box, element("title", {}, `${when}: ${count.toLocaleString(language)}`));
  });
  const svg = element("svg", { role: "img", "aria-label": title }, grid, timeAxis(), element(`g.columns.${colour}`, {}, columns));
  const frame = element("div.frame", { style: `padding-left: ${12 + 6 * top.toLocaleString(language).length}px` }, svg);
  return element("figure.plot", {}, element("figcaption", {}, title), frame);
}

function countsTimeline({ failure_steps: failures, renewal_steps: renewals }) {
  const period = calendar.step === 1 ? "by_month" : "by_year";
  const charts = [
    failures?.length && countsChart(say(`timeline.${period}`), failures, "c1"),
    renewals?.length && countsChart(say(`timeline.renewals_${period}`), renewals, "c3"),
  ];
  return charts.some(Boolean) && element("div.row.timeline", {}, charts);
}

function monthOf(date) {
  const [year, month] = date.split("-").map(Number);
  return 12 * year + month - 1;
}

// In per cent of the span. A record that is dated by the month stands in its middle.
function placeIn(span, date) {
  const day = date.split(/[- ]/)[2] ?? 16;
  return (100 * (monthOf(date) - span.first + (day - 0.5) / 31)) / span.months;
}

// Only the months of the events, where those are few.
function spanOf(events) {
  const numbers = [...new Set(events.map((event) => monthOf(event.date)))];
  const first = Math.min(...numbers);
  const months = Math.max(...numbers) - first + 1;
  if (months > 24) return calendar;
  const step = Math.ceil(months / 4);
  const ticks = Array.from({ length: Math.ceil(months / step) }, (_, at) => {
    const month = first + at * step;
    return [(100 * at * step) / months, `${monthName(month % 12)} ${Math.floor(month / 12)}`];
  });
  return { first, months, ticks };
}

function eventMark(span, { date, isRenewal }) {
  const x = `${placeIn(span, date).toFixed(2)}%`;
  const title = element("title", {}, `${writtenDate(date)}: ${say(isRenewal ? "timeline.renewal" : "timeline.failure")}`);
  return isRenewal ? element("rect.renewal", { x, y: 1, width: 3, height: 22 }, title) : element("circle", { cx: x, cy: 12, r: 3.5 }, title);
}

// A lane for each part of one asset, or for each site of many. `records` are the view's selections of failures and of work.
function eventsTimeline(subject, records) {
  const events = records
    .flatMap(({ table, rows }) => rows.map((row) => fieldsOf(table, row)))
    .map((fields) => ({ fields, date: fields.failed_at ?? fields.done_at, isRenewal: "done_at" in fields }))
    .filter(({ fields, date, isRenewal }) => !isRenewal || (fields.renews && Math.abs(placeIn(calendar, date) - 50) <= 50));
  if (!events.length || !calendar.months) return null;
  const span = subject.alert_key ? spanOf(events) : calendar;
  const isBySite = !subject.asset && !subject.site && events.every((event) => event.fields.site);
  const byName = new Map();
  for (const event of events) {
    const name = isBySite ? { text: event.fields.site, href: addressOf("site", event.fields) } : partCell(event.fields, subject);
    if (!byName.has(name.href)) byName.set(name.href, { label: cellContent(name), events: [] });
    byName.get(name.href).events.push(event);
  }
  const lanes = [...byName.values()].sort((a, b) => b.events.length - a.events.length);
  if (lanes.length > MOST_LANES) {
    lanes.push({ label: say("timeline.other"), events: lanes.splice(MOST_LANES - 1).flatMap((lane) => lane.events) });
  }
  const drawn = lanes.flatMap((lane) => {
    const onePerDay = new Map(lane.events.map((event) => [event.date.slice(0, 10) + event.isRenewal, event]));
    const grid = span.ticks.map(([x]) => element("line.grid", { x1: `${x}%`, x2: `${x}%`, y2: "100%" }));
    return [element("span", {}, lane.label), element("svg", {}, grid, [...onePerDay.values()].map((event) => eventMark(span, event)))];
  });
  const labels = span.ticks.map(([x, label]) => element("text.x", { x: `${x}%`, y: 16 }, label));
  const [shown, n] = [(each) => each.rows.length, (each) => each.total].map((count) => records.reduce((sum, each) => sum + count(each), 0));
  const legend = [
    element("span", {}, element("i.dots.c2", {}), say("timeline.failure")),
    events.some((event) => event.isRenewal) && element("span", {}, element("i.renewal.c3", {}), say("timeline.renewal")),
  ];
  return element(
    "figure.lanes.timeline",
    {},
    element("figcaption", {}, say(shown < n ? "timeline.events_cut" : "timeline.events", { shown, n })),
    element("div", {}, drawn, element("span", {}), element("svg.months", {}, labels)),
    element("p.legend", {}, legend),
  );
}
