// The tables behind the views of sites, types, parts, assets and alerts. See pipeline/report/page/details.

const GROUP = ["asset_type", "subsystem", "component"];
const [{ kinds, calendar, phrases }, tables] = JSON.parse(
  document.querySelector("#details").textContent || '[{"kinds": {}}, {}]',
);

function say(key, values = {}) {
  return phrases[key].replace(/\{(\w+)\}/g, (_, name) => {
    const value = values[name] ?? phrases[name];
    return typeof value === "number" ? value.toLocaleString(language) : value;
  });
}

function valueAt({ values, codes }, row) {
  return values[codes ? codes[row] : row];
}

function fieldsOf(table, row) {
  return Object.fromEntries(Object.entries(table.fields).map(([name, field]) => [name, valueAt(field, row)]));
}

// A condition gives each field's value, and a row must meet any one condition. A field may hold a list of values.
function rowsWhere(table, conditions) {
  const tests = conditions.map((condition) => Object.entries(condition).map(([name, value]) => [table.fields[name], value]));
  const rows = [];
  for (let row = 0; row < table.size; row++) {
    const holds = ([field, wanted]) => {
      const value = valueAt(field, row);
      return Array.isArray(value) ? value.includes(wanted) : value === wanted;
    };
    if (tests.some((test) => test.every(holds))) rows.push(row);
  }
  return rows;
}

function sqlLiteral(text) {
  return `'${text.replaceAll("'", "''")}'`;
}

function sqlWhere(source, conditions) {
  const stored = (name, value) => (name === "asset_type" && value === phrases.unspecified ? "unspecified" : value);
  const equality = ([name, value]) => (value === null ? `${name} is null` : `${name} = ${sqlLiteral(stored(name, value))}`);
  const alternatives = [...new Set(conditions.map((condition) => Object.entries(condition).map(equality).join(" and ")))];
  return `${source} ${alternatives.length > 1 ? `(${alternatives.join(" or ")})` : alternatives[0]}`;
}

function addressOf(kind, fields) {
  return `#${[kind, ...kinds[kind].keys.map((key) => encodeURIComponent(fields[key] ?? ""))].join("/")}`;
}

function groupKind({ subsystem, component }) {
  return component ? "component" : subsystem ? "subsystem" : "type";
}

function nameOf(kind, fields) {
  return kinds[kind].keys.map((key) => fields[key]).filter(Boolean).join(" / ");
}

function monthName(month) {
  return phrases.months.split(" ")[month];
}

// From "2024-03", "2024-03-05" or "2024-03-05 08:15", as precisely as the record is dated.
function writtenDate(text) {
  const [year, month, day, time] = text.split(/[- ]/);
  if (!day) return `${monthName(month - 1)} ${year}`;
  const written = language === "en" ? `${Number(day)} ${monthName(month - 1)} ${year}` : `${day}.${month}.${year}`;
  return time ? `${written} ${time}` : written;
}
