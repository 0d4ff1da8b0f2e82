// Shows one view at a time, by the address after "#", and returns to the same place on Back and Forward.

const MOST_DRAWN_VIEWS = 40;
const drawnViews = new Map(); // by address, the last shown last
const summary = document.querySelector("#summary");
const places = new Map(); // how far each entry of the history was scrolled
let current = { entry: null, view: summary };

// An address is names joined by "/", each percent-encoded.
function namesInAddress() {
  return location.hash.slice(1).split("/").map((name) => {
    try {
      return decodeURIComponent(name);
    } catch {
      return name;
    }
  });
}

// Drawn views stay in the page, so that Back finds their tables sorted, filtered and unfolded as they were left.
function drawnView(key, draw) {
  if (!drawnViews.has(key)) {
    drawnViews.set(key, document.querySelector("main").appendChild(element("section.topic.detail", {}, draw())));
  }
  const view = drawnViews.get(key);
  drawnViews.delete(key);
  drawnViews.set(key, view);
  if (drawnViews.size > MOST_DRAWN_VIEWS) {
    const [[oldestKey, oldest]] = drawnViews;
    drawnViews.delete(oldestKey);
    oldest.remove();
  }
  return view;
}

function viewAt([kind, ...names]) {
  const isSearch = kind === "search" && !searchBox.hidden;
  if (document.activeElement !== searchBox || !isSearch) searchBox.value = isSearch ? names.join("/") : "";
  if (isSearch) return drawnView(location.hash, () => searchView(names.join("/")));
  if (Object.keys(kinds).includes(kind)) return drawnView(location.hash, () => detailView(kind, names));
  return document.getElementById(kind)?.closest("main > section") ?? summary;
}

function markCurrent(view) {
  for (const section of document.querySelectorAll("main > section")) section.classList.toggle("current", section === view);
  document.body.classList.toggle("beyond-summary", view !== summary);
}

function markTab(view) {
  const nav = document.querySelector("nav");
  for (const tab of nav.children) {
    const isCurrent = tab.hash === `#${view.id}`;
    tab.setAttribute("aria-current", isCurrent ? "page" : "false");
    if (isCurrent) nav.scrollLeft = tab.offsetLeft - (nav.clientWidth - tab.offsetWidth) / 2;
  }
}

const reportTitle = document.title;
const unfold = document.querySelector("#unfold");

function showAddress() {
  places.set(current.entry, scrollY);
  if (!history.state) history.replaceState({ entry: Math.random(), place: 0 }, "");
  const view = viewAt(namesInAddress());
  current = { entry: history.state.entry, view };
  markCurrent(view);
  markTab(view);
  labelUnfold();
  document.title = view === summary ? reportTitle : `${view.querySelector("h2").textContent} · ${reportTitle}`;
  if (document.activeElement !== searchBox) {
    view.tabIndex = -1;
    view.focus({ preventScroll: true });
  }
  scrollTo(0, places.get(current.entry) ?? history.state.place);
}

// The history keeps the place too, for a reload. Browsers limit how often it may be written.
let pendingSave;
addEventListener("scroll", () => {
  clearTimeout(pendingSave);
  pendingSave = setTimeout(() => {
    if (history.state?.entry === current.entry) history.replaceState({ entry: current.entry, place: scrollY }, "");
  }, 300);
});

function labelUnfold() {
  const isFolded = current.view.querySelector("details:not([open])");
  unfold.hidden = !isFolded && !current.view.querySelector(".unfolded");
  unfold.textContent = isFolded ? unfold.dataset.unfold : unfold.dataset.fold;
}

unfold.addEventListener("click", () => {
  const folded = current.view.querySelectorAll("details:not([open])");
  for (const details of folded.length ? folded : current.view.querySelectorAll(".unfolded")) {
    details.open = details.classList.toggle("unfolded", folded.length > 0);
  }
  labelUnfold();
});
addEventListener("toggle", labelUnfold, true);

// The button prints the summary from any view. The browser's own command prints the view that is open.
document.querySelector("#print").addEventListener("click", () => {
  const place = scrollY;
  addEventListener("afterprint", () => {
    markCurrent(current.view);
    scrollTo(0, place);
  }, { once: true });
  markCurrent(summary);
  print();
});

history.scrollRestoration = "manual";
addEventListener("hashchange", showAddress);
showAddress();
