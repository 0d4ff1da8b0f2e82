// Finds sites, types, parts and assets by name.

const MOST_FOUND = 500;
const searchBox = document.querySelector("#search");

const everyName = once(() => {
  return [tables.subjects, tables.asset_names].flatMap((table) => Array.from({ length: table.size }, (_, row) => {
    const fields = fieldsOf(table, row);
    const kind = fields.kind ?? "asset";
    const name = nameOf(kind, fields);
    return { kind, fields, name, text: normalised(name) };
  }));
});

// Names that hold every word. Exact names come first, then sites, types, parts and assets, each by its failures.
function namesLike(text) {
  const wanted = normalised(text).trim();
  const [words, order] = [wanted.split(" "), Object.keys(kinds)];
  return everyName()
    .filter((each) => words.every((word) => each.text.includes(word)))
    .sort((a, b) => (b.text === wanted) - (a.text === wanted) || order.indexOf(a.kind) - order.indexOf(b.kind) || b.fields.failures - a.fields.failures);
}

function searchView(text) {
  const found = namesLike(text);
  const ofAsset = (kind, key) => ({
    heading: say(`kind.${kind}`),
    cell: (each) => (each.kind === "asset" && each.fields[key] ? { text: each.fields[key], href: addressOf(kind, each.fields) } : { text: "" }),
  });
  const columns = [
    { heading: say("search.name"), cell: ({ kind, fields, name }) => ({ text: name, href: addressOf(kind, fields) }) },
    { heading: say("search.kind"), cell: ({ kind }) => ({ text: say(`kind.${kind}`) }) },
    { heading: say("search.failures"), isNumber: true, cell: ({ fields }) => ({ text: fields.failures.toLocaleString(language), order: fields.failures }) },
    ...(found.some((each) => each.kind === "asset") ? [ofAsset("type", "asset_type"), ofAsset("site", "site")] : []),
  ];
  const title = say(found.length > MOST_FOUND ? "search.found_cut" : "search.found", { n: found.length, shown: MOST_FOUND });
  const isCut = [tables.subjects, tables.asset_names].some((table) => table.size < table.total);
  const names = "concat_ws(' / ', site, asset, asset_type, subsystem, component)";
  return [
    element("h2", {}, say("search.title")),
    found.length ? listingElement("found", title, columns, found.slice(0, MOST_FOUND)) : !isCut && element("p.note", {}, say("search.nothing")),
    isCut && noteWithQuery(say("search.cut"), `${tables.failures.source} contains(lower(${names}), lower(${sqlLiteral(text.trim())}))`),
  ];
}

// All the typing of one search is one entry of the history.
function showSearch() {
  const address = `#search/${encodeURIComponent(searchBox.value)}`;
  if (location.hash.startsWith("#search/")) location.replace(address);
  else location.hash = address;
}

searchBox.hidden = !tables.subjects;
searchBox.addEventListener("input", showSearch);
searchBox.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const found = namesLike(searchBox.value);
  const exact = found.filter((each) => each.text === normalised(searchBox.value).trim());
  const choices = exact.length ? exact : found;
  searchBox.blur();
  if (choices.length === 1) location.hash = addressOf(choices[0].kind, choices[0].fields);
  else showSearch();
});
