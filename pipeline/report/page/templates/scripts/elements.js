// Builds elements. Names and records only ever become text nodes, never markup.

const LONG_TEXT = 45;

function element(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const isSvg = ["svg", "g", "line", "text", "rect", "circle", "title"].includes(tag);
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  if (classes.length) made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat().filter(Boolean));
  return made;
}

function linkTo(kind, fields, text = nameOf(kind, fields)) {
  return element("a", { href: addressOf(kind, fields) }, text);
}

function noteWithQuery(text, sql) {
  return element("div.cut", {}, element("p.note", {}, text), element("code.query", {}, sql));
}

function cellContent({ text, href, tone }) {
  if (href) return element("a", { href }, text);
  return tone ? element(`span.badge.${tone}`, {}, text) : text;
}

function cellElement(cell) {
  const attributes = cell.order == null ? {} : { "data-order": cell.order };
  return element(cell.text.length > LONG_TEXT ? "td.long" : "td", attributes, cellContent(cell), cell.bounds && element("small", {}, cell.bounds));
}

// Each column has a heading, `isNumber` and `cell(row)`. A row is drawn only when it is first shown.
function listingElement(name, title, columns, rows, { isOwn = () => false, foldedRows } = {}) {
  const listing = document.querySelector("#listing").content.firstElementChild.cloneNode(true);
  listing.dataset.name = name;
  listing.querySelector("summary").textContent = title;
  listing.querySelector("input").setAttribute("aria-label", `${listing.querySelector("input").placeholder}: ${title}`);
  listing.querySelector("thead tr").append(
    ...columns.map(({ heading, isNumber }) => element(isNumber ? "th.number" : "th", { scope: "col" }, element("button", {}, heading))),
  );
  addSortAndFilter(listing, rows.map((row) => {
    const [cells, isPinned] = [once(() => columns.map((column) => column.cell(row))), isOwn(row)];
    return { cells, isPinned, element: once(() => element(isPinned ? "tr.own" : "tr", {}, cells().map(cellElement))) };
  }), foldedRows);
  return listing;
}
