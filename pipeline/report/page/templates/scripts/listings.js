// Sorting, filtering and folding of tables.

const FOLDED_ROWS = 10;
const language = document.documentElement.lang;
const alphabet = new Intl.Collator(language, { numeric: true });

function swapLabel(button) {
  [button.textContent, button.dataset.other] = [button.dataset.other, button.textContent];
}

function normalised(text) {
  return text.toLowerCase().replaceAll("\u00a0", " ").replaceAll("ё", "е");
}

function once(compute) {
  let value;
  return () => (value ??= compute());
}

// Unknown values go last in either direction.
function compareCells(a, b, direction) {
  const [x, y] = [a, b].map((cell) => cell.order ?? cell.text);
  if (x === "" || y === "") return (x === "") - (y === "");
  return direction * (a.order == null ? alphabet.compare(x, y) : x - y);
}

// A row gives its `cells()`, each with a text and perhaps an order, and its `element()`. Folding keeps a pinned row.
function addSortAndFilter(listing, rows, foldedRows = FOLDED_ROWS) {
  const [filter, body, more, counter] = ["input", "tbody", ".more", "output"].map((part) => listing.querySelector(part));
  const headings = [...listing.querySelectorAll("th")];
  const isLong = rows.length > foldedRows + 5;
  let isFolded = isLong;

  function show() {
    const words = normalised(filter.value).split(" ").filter(Boolean);
    const holdsWords = (row) => {
      row.text ??= normalised(row.cells().map((cell) => `${cell.text} ${cell.bounds ?? ""}`).join(" "));
      return words.every((word) => row.text.includes(word));
    };
    const found = words.length ? rows.filter(holdsWords) : rows;
    const shown = found.filter((row, at) => !isFolded || at < foldedRows || row.isPinned);
    body.replaceChildren();
    for (const row of shown) body.append(row.element());
    more.hidden = !isLong || found.length <= foldedRows;
    const [part, whole] = [shown, more.hidden ? rows : found].map((some) => some.length.toLocaleString(language));
    counter.value = shown.length < rows.length ? counter.dataset.wording.replace("{shown}", part).replace("{rows}", whole) : "";
  }

  function sortBy(heading, column) {
    const now = heading.getAttribute("aria-sort");
    const descends = now ? now === "ascending" : heading.classList.contains("number");
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descends ? "descending" : "ascending");
    rows.sort((a, b) => compareCells(a.cells()[column], b.cells()[column], descends ? -1 : 1));
    show();
  }

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
  filter.hidden = !isLong;
  filter.addEventListener("input", show);
  more.addEventListener("click", () => {
    isFolded = !isFolded;
    swapLabel(more);
    show();
    if (isFolded) more.scrollIntoView({ block: "nearest" });
  });
  show();
}

for (const listing of document.querySelectorAll(".listing")) {
  addSortAndFilter(listing, [...listing.querySelector("tbody").rows].map((row) => ({
    cells: once(() => [...row.cells].map((cell) => ({ text: cell.textContent, order: cell.dataset.order }))),
    element: () => row,
  })));
}
