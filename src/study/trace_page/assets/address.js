// The address alone says what the page shows, so that links and Back work.
const search = document.getElementById("search");
const main = document.querySelector("main");
const PAGES = { "": contentsView, contents: contentsView, numbers: contentsView, figures: figuresView, claims: claimsView, audit: auditView };

function say(message) {
  document.getElementById("status").textContent = message;
}

function address() {
  const query = new URLSearchParams(location.search).get("q");
  const hash = location.hash.slice(1);
  if (!location.href.includes("#") && query) return `q=${query}`;
  try {
    return decodeURIComponent(hash);
  } catch {
    return hash; // A typed address may hold a bare %.
  }
}

function viewOf(id) {
  const [, kind, rest] = id.match(/^(q|code|method)=(.*)$/s) ?? [];
  const [, path, line] = rest?.match(/^(.*):(\d+)$/) ?? [];
  if (kind === "q") return wordsOf(rest).length > 0 ? searchView(rest) : contentsView();
  if (kind === "code" && Object.hasOwn(data.modules, path)) return fileView(path, Number(line));
  if (kind === "method" && definitions.has(rest)) return methodView(rest);
  if (Object.hasOwn(PAGES, id)) return PAGES[id]();
  const number = numbers.get(id) ?? byKey.get(id);
  if (number) return numberView(number);
  for (const [items, view] of [[places, placeView], [claims, claimView], [published, publishedView]]) {
    const item = items.find((candidate) => candidate.id === id || candidate.figure === id);
    if (item) return view(item);
  }
  return [make("h2", "No such entry"), make("p", "This page has no entry ", make("code", id), ". The PDF may be of another version. Search for the number instead.")];
}

function show() {
  const id = address();
  const isTyping = document.activeElement === search && id.startsWith("q=");
  search.value = id.startsWith("q=") ? id.slice(2) : "";
  say("");
  main.replaceChildren(make("div", viewOf(id)));
  const heading = main.querySelector("h2");
  document.title = `${heading.textContent} | Trace`;
  heading.tabIndex = -1;
  if (!isTyping) heading.focus({ preventScroll: true });
  scrollTo(0, history.state?.top ?? 0);
  if (id.startsWith("code=") && !history.state) main.querySelector("mark")?.scrollIntoView();
  // On a phone, the number may lie beyond the edge of its table.
  for (const mark of main.querySelectorAll(".wide mark")) {
    const box = mark.closest(".wide");
    box.scrollLeft += Math.max(0, mark.getBoundingClientRect().right + 24 - box.getBoundingClientRect().right);
  }
}

// A search takes one step of the history, however many keys it took.
function followSearch() {
  const step = address().startsWith("q=") ? "replaceState" : "pushState";
  history[step](null, "", `#q=${encodeURIComponent(search.value)}`);
  show();
}

history.scrollRestoration = "manual";
addEventListener("hashchange", show);
addEventListener("click", ({ target }) => target.closest("a") && history.replaceState({ top: scrollY }, ""));
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  search.select();
  search.focus();
});
search.addEventListener("input", followSearch);
search.form.addEventListener("submit", (event) => {
  event.preventDefault();
  main.querySelector("a")?.focus();
});
show();
