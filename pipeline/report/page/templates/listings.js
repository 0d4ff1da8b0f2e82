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

// Unknown values go last in either direction.
function compareCells(a, b, direction) {
  const [x, y] = [a, b].map((cell) => cell.dataset.order ?? cell.textContent);
  if (x === "" || y === "") return (x === "") - (y === "");
  return direction * ("order" in a.dataset ? x - y : alphabet.compare(x, y));
}

function addSortAndFilter(listing) {
  const [filter, body, more, counter] = ["input", "tbody", ".more", "output"].map((part) => listing.querySelector(part));
  const headings = [...listing.querySelectorAll("th")];
  const rows = [...body.rows];
  const isLong = rows.length > FOLDED_ROWS + 5;
  let isFolded = isLong;

  function show() {
    const words = normalised(filter.value).split(" ").filter(Boolean);
    let found = 0;
    let shown = 0;
    for (const row of rows) {
      const text = words.length ? normalised([...row.cells].map((cell) => cell.textContent).join(" ")) : "";
      const matches = words.every((word) => text.includes(word));
      found += matches;
      row.hidden = !matches || (isFolded && found > FOLDED_ROWS);
      shown += !row.hidden;
    }
    more.hidden = !isLong || found <= FOLDED_ROWS;
    const [part, whole] = [shown, more.hidden ? rows.length : found].map((count) => count.toLocaleString(language));
    counter.value = shown < rows.length ? counter.dataset.wording.replace("{shown}", part).replace("{rows}", whole) : "";
  }

  function sortBy(heading, column) {
    const now = heading.getAttribute("aria-sort");
    const descends = now ? now === "ascending" : heading.classList.contains("number");
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descends ? "descending" : "ascending");
    rows.sort((a, b) => compareCells(a.cells[column], b.cells[column], descends ? -1 : 1));
    body.replaceChildren(...rows);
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

document.querySelectorAll(".listing").forEach(addSortAndFilter);
