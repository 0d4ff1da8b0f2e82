// Draws the view of one site, type, part, asset or alert, from the panels that views.py lists for its kind.

const MOST_ALERTS = 3;
const ALERT_ROWS = 100;
const LINKED_FIELDS = { asset: "asset", site: "site", asset_type: "type" };

// Within one type's view, its name is not repeated before each part.
function partCell(fields, subject) {
  const kind = groupKind(fields);
  const isOwnType = fields.asset_type === subject.asset_type;
  const text = GROUP.slice(isOwnType ? 1 : 0).map((key) => fields[key]).filter(Boolean).join(" / ");
  return { text: text || say("whole_asset"), href: addressOf(kind, fields) };
}

function cellAt(table, column, row, subject) {
  if (!column.drawn) {
    const [text, order, bounds, tone] = valueAt(column, row);
    return { text, order, bounds, tone };
  }
  if (column.drawn === "group_label") {
    return partCell(Object.fromEntries(GROUP.map((key) => [key, valueAt(table.fields[key], row)])), subject);
  }
  const value = valueAt(table.fields[column.name], row);
  if (value === null) return { text: "", order: column.isNumber ? "" : null };
  if (column.drawn === "date") return { text: writtenDate(value), order: value.replace(/\D/g, "").padEnd(12, "0") };
  if (column.drawn === "plain") return { text: String(value), order: column.isNumber ? value : null };
  return { text: value, href: addressOf(LINKED_FIELDS[column.name], { [column.name]: value }) };
}

// A panel's rows, its query, and those columns that tell the rows something the view's title does not.
function select(panel, subject) {
  const table = tables[panel.table];
  const ownValues = (keys) => Object.fromEntries(keys.map((key) => [key, subject[key]]));
  const conditions = panel.matches.map(({ own, fixed }) => ({ ...ownValues(own), ...fixed }));
  const sql = panel.source ? sqlWhere(panel.source, [ownValues(panel.query_keys)]) : sqlWhere(table.source, conditions);
  const rows = rowsWhere(table, conditions);
  const named = panel.table === "groups" && !("asset_type" in conditions[0]) ? {} : subject;
  const isOnePart = panel.table === "failures" && Boolean(subject.component);
  const isKnown = ({ text, order, bounds }) => (order == null ? text !== "" : order !== "" || bounds);
  const columns = table.columns
    .filter((column) => !(column.name in conditions[0]) && !(column.name === "asset" && subject.asset))
    .filter((column) => !(column.name === "group_label" && isOnePart))
    .map((column) => ({ ...column, cell: (row) => cellAt(table, column, row, named) }))
    .filter((column) => rows.some((row) => isKnown(column.cell(row))));
  const total = panel.table === "work" ? subject.jobs : subject.failures;
  return { panel, table, rows, columns, total, isCut: table.size < table.total, sql };
}

function cutNote(title, sql) {
  return element("details.cut", {}, element("summary", {}, title), noteWithQuery(say("rows_cut"), sql));
}

function alertFinding(alert) {
  const link = linkTo("alert", alert, say("open_records", { n: alert.failures }));
  link.className = "records";
  // This alert's count differs from that of the asset's records.
  const note = alert.kind === "worse_than_peers" && element("small", {}, say("counted.worse_than_peers"));
  return element(`p.finding.${alert.tone}`, {}, element("b", {}, `${alert.subject}: `), `${alert.finding} `, link, note);
}

const PANELS = {
  alerts({ table, rows, isCut, sql }) {
    const findings = rows.map((row) => alertFinding(fieldsOf(table, row)));
    const rest = findings.splice(findings.length > MOST_ALERTS + 1 ? MOST_ALERTS : Infinity);
    return [
      rows.length && element("h3", {}, say("alerts")),
      ...findings,
      rest.length && element("details.cut", {}, element("summary", {}, say("more_alerts", { n: rest.length })), rest),
      isCut && cutNote(say("partial", { title: say("alerts") }), sql),
    ];
  },

  figures(selection, subject) {
    const { panel, rows, columns, isCut, sql } = selection;
    if (rows.length > 1) return PANELS.table(selection, subject);
    if (!rows.length) return [isCut && cutNote(say("absent", { title: say(panel.title) }), sql)];
    const figures = columns.filter((column) => !column.drawn && column.name !== "reason").map((column) => {
      const cell = column.cell(rows[0]);
      const value = element(column.isNumber ? "b" : "b.word", {}, cellContent(cell));
      return element("div", {}, element("dt", {}, column.heading), element("dd", {}, value, cell.bounds && element("span", {}, cell.bounds)));
    });
    const notes = [columns.find((column) => column.name === "reason")?.cell(rows[0]).text, panel.note && phrases[panel.note]].filter(Boolean);
    return [
      element("h3", {}, say(panel.title)),
      element("dl.key-figures", { "data-name": panel.title }, figures),
      notes.length && element("p.note", {}, notes.join(" ")),
    ];
  },

  table({ panel, table, rows, columns, isCut, sql }, subject) {
    const title = say(panel.title);
    if (!rows.length) return [isCut && cutNote(say("absent", { title }), sql)];
    const isOwn = (row) => panel.table === "groups" && GROUP.every((key) => valueAt(table.fields[key], row) === subject[key]);
    // Many rows share a reason, so each is a numbered note under the table.
    const reason = columns.find((column) => column.name === "reason");
    const notes = reason ? [...new Set(rows.map((row) => reason.cell(row).text))].filter(Boolean) : [];
    const numbered = { ...reason, cell: (row) => ({ text: String(notes.indexOf(reason.cell(row).text) + 1 || "") }) };
    const listing = listingElement(panel.title, title, columns.map((column) => (column === reason ? numbered : column)), rows, { isOwn });
    listing.append(...notes.map((note, at) => element("p.note", {}, `${at + 1}. ${note}`)));
    if (isCut) listing.append(cutNote(say("partial", { title }), sql));
    return [listing];
  },

  peers(selection, subject) {
    return selection.rows.length > 1 || selection.isCut ? PANELS.table(selection, subject) : [];
  },

  records({ panel, rows, columns, total, sql }, subject) {
    if (!total) return [panel.table === "failures" && element("p.note", {}, say("no_failures"))];
    const listing = listingElement(panel.title, say(panel.title, { n: total }), columns, rows, subject.alert_key && { foldedRows: ALERT_ROWS });
    if (rows.length < total) {
      listing.querySelector(".scroll").before(noteWithQuery(say("records_cut", { shown: rows.length, n: total }), sql));
    } else {
      listing.append(element("details.cut", {}, element("summary", {}, say("query")), element("code.query", {}, sql)));
    }
    return [listing];
  },
};

// Links to what the subject belongs to, or to what an alert is about.
function relatives(kind, subject) {
  const links = ["asset", "type", "subsystem", "component", "site"].flatMap((other) => {
    const [name] = kinds[other].keys.slice(-1).map((key) => subject[key]);
    return name && other !== kind ? [element("span", {}, `${say(`kind.${other}`)}: `, linkTo(other, subject, name))] : [];
  });
  return links.length && element("p.relatives", {}, links);
}

function viewHeading(kind, title) {
  const back = element("button.back", {}, say("back"));
  back.addEventListener("click", () => history.back());
  return [element("p.kind", {}, history.length > 1 && back, kind), element("h2", {}, title)];
}

function unknownView(kind, keys) {
  const index = tables[kinds[kind].index];
  const note = index.size < index.total && kind !== "alert"
    ? noteWithQuery(say("left_out"), sqlWhere(tables.failures.source, [keys]))
    : element("p.note", {}, say(kind === "alert" ? "unknown_alert" : "unknown"));
  return [...viewHeading(say(`kind.${kind}`), kind === "alert" ? say("kind.alert") : nameOf(kind, keys)), note];
}

function detailView(kind, names) {
  const { keys, index, timeline, lead, panels } = kinds[kind];
  const wanted = Object.fromEntries(keys.map((key, at) => [key, names[at] || null]));
  const [row] = rowsWhere(tables[index], [index === "subjects" ? { ...wanted, kind } : wanted]);
  if (row === undefined) return unknownView(kind, wanted);
  const subject = fieldsOf(tables[index], row);
  const [before, after] = [lead, panels].map((listed) => listed.map((panel) => select(panel, subject)));
  const draw = (selection) => PANELS[selection.panel.style](selection, subject);
  const isAlert = kind === "alert";
  return [
    ...viewHeading(say(`kind.${kind}`), isAlert ? subject.subject : nameOf(kind, subject)),
    relatives(kind, subject),
    isAlert && element(`p.finding.${subject.tone}`, {}, subject.finding, element("small", {}, phrases[`counted.${subject.kind}`])),
    ...before.flatMap(draw),
    timeline === "counts" ? countsTimeline(subject) : eventsTimeline(subject, after.filter(({ panel }) => panel.style === "records")),
    ...after.flatMap(draw),
  ];
}
