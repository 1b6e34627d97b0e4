// The data, and the pieces that all views share.
// study/trace_page/details.py makes the data. All of it reaches the page as text, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
// The marks of study/trace_page/reading.py.
const MARKED_NUMBER = /\x01([^\x02]*)\x02([^\x03]*)\x03/g;
const SPANNED = "\x04";
const GREEK = { alpha: "α", beta: "β", eta: "η", theta: "θ", rho: "ρ", kappa: "κ", chi: "χ" };

function unpack([key, value, error, origin, lines, ...operands]) {
  const [source, column, code] = data.shared[origin];
  return { key, value, error, lines, source, column, code, operands: operands.map(unpack) };
}

const places = Object.values(data.places).map((place) => ({ ...place, passages: [] }));
const numbers = new Map(
  Object.entries(data.numbers).map(([id, [uses, ...rest]]) => [id, { id, uses, passages: [], ...unpack(rest) }]),
);
const byKey = new Map([...numbers.values()].map((number) => [number.key, number]));
const passages = Object.values(data.passages).map(([place, kind, text, pages]) => {
  const passage = { place: places[place], kind, text, pages, plain: text.replace(MARKED_NUMBER, "$2") };
  passage.place.passages.push(passage);
  for (const id of new Set([...text.matchAll(MARKED_NUMBER)].map((mark) => mark[1]))) {
    numbers.get(id)?.passages.push(passage);
  }
  return passage;
});
const claims = Object.values(data.claims).map((claim, n) => ({ ...claim, id: `claim-${n + 1}`, passage: passages[claim.passage] }));

function make(description, ...children) {
  const [tag, className] = description.split(".");
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

const link = (address, ...children) => Object.assign(make("a", children), { href: `#${address}` });
// What can scroll sideways must take the focus, or a keyboard could not scroll it.
const scrolling = (description, ...children) => Object.assign(make(description, children), { tabIndex: 0 });
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const rounded = (value, digits = 4) => (value !== "" && isFinite(value) ? `${Number(Number(value).toPrecision(digits))}` : `${value}`);

function folded(title, content, isOpen = false) {
  const element = make("details", make("summary", title));
  const fill = () => element.children.length === 1 && element.append(make("div", content()));
  element.addEventListener("toggle", fill);
  if (isOpen) fill();
  element.open = isOpen;
  return element;
}

// Fills `holder` with the first items, and returns a button that adds more.
function gradually(holder, items, show, first) {
  const more = make("button");
  const add = (count) => {
    const shown = holder.children.length;
    holder.append(...items.slice(shown, shown + count).map(show));
    more.textContent = `Show more (${items.length - holder.children.length} left)`;
    more.hidden = holder.children.length === items.length;
    return holder.children[shown];
  };
  add(first);
  more.onclick = () => add(200).querySelector("a")?.focus();
  return more;
}

function list(items, show, first = 100) {
  const holder = make("ul.results");
  return [holder, gradually(holder, items, (item) => make("li", show(item)), first)];
}

// Keys and labels in a reader's words

function wordOf(part) {
  const [, letter, figure] = part.match(/^(n|rho|kappa|alpha|beta|eta|theta)([\d.]*)$/) ?? [];
  if (!letter) return Object.hasOwn(data.names, part) ? data.names[part].replaceAll("_", " ") : part;
  const joint = figure && !/alpha|beta/.test(letter) ? " = " : "";
  return `${GREEK[letter] ?? letter}${joint}${figure}`;
}

const described = (key) => (/^[(|]/.test(key) ? key : key.split(/[/:]/).map((part) => part.split("+").map(wordOf).join(" + ")).join(" · "));
const printedOf = (number) => (number.uses[0]?.[1] ?? rounded(number.value ?? "missing")).replace(/^-/, "−");
const numberLine = (number) => [link(number.id, make("b", printedOf(number))), " ", described(number.key), number.passages[0] && [" ", make("small", number.passages[0].place.name)]];

// Passages of the paper

function withLinks(text, current) {
  const pieces = text.split(MARKED_NUMBER);
  return pieces.map((piece, n) => {
    if (n % 3 === 0) {
      const at = current?.words ? piece.indexOf(current.words) : -1;
      return at < 0 ? piece : [piece.slice(0, at), make("mark", current.words), piece.slice(at + current.words.length)];
    }
    return n % 3 === 2 && (pieces[n - 1] === current?.id ? make("mark", piece) : link(pieces[n - 1], piece));
  });
}

function pageLink({ pages, place }) {
  if (pages.length === 0) return [];
  const text = pages.length > 1 ? `pages ${pages[0]}–${pages.at(-1)}` : `page ${pages[0]}`;
  return [", ", Object.assign(make("a", text), { href: `${place.document ?? "paper"}.pdf#page=${pages[0]}` })];
}

function paperTable(rows, current) {
  const line = ({ kind, text }) => {
    const row = make("tr");
    for (const cell of text.split("\t")) {
      if (cell === SPANNED) row.lastChild.colSpan += 1;
      else row.append(make(kind === "head" ? "th" : "td", withLinks(cell, current)));
    }
    return row;
  };
  return scrolling("div.wide", make("table.paper", rows.map(line)));
}

// A row of a table comes with the table's head, and the heading of its group.
function quoted(passage, current) {
  const { place, kind } = passage;
  const where = make("p.where", link(place.id, place.name), pageLink(passage));
  if (kind === "sentence" || kind === "caption") return make("blockquote", make("p", withLinks(passage.text, current)), where);
  const above = place.passages.slice(0, place.passages.indexOf(passage));
  const group = above.findLast((row) => row.kind === "row" && !/\t[^\x04]/.test(row.text));
  const rows = [...above.filter((row) => row.kind === "head"), group, passage].filter(Boolean);
  return make("blockquote", paperTable(rows, current), where);
}

// Rows of results

function fields(line) {
  const found = [...`${line},`.matchAll(/("(?:[^"]|"")*"|[^,]*),/g)];
  return found.map(([, text]) => (text[0] === '"' ? text.slice(1, -1).replaceAll('""', '"') : text));
}

function record(path, line) {
  const values = fields(data.rows[path][line]);
  return Object.fromEntries(fields(data.rows[path][1]).map((name, place) => [name, values[place]]));
}

function rowTable(path, lines, usedColumn) {
  const rows = data.rows[path];
  const header = fields(rows[1]);
  const cell = (text, place) => make(header[place] === usedColumn ? "td.used" : "td", /\.\d{7}/.test(text) ? rounded(text, 6) : text);
  const body = make("tbody");
  const more = gradually(body, lines, (line) => make("tr", make("td", `${line}`), fields(rows[line]).map(cell)), 12);
  const save = Object.assign(link("", "Save as CSV"), { download: path.split("/").pop() });
  save.onclick = () => {
    const text = [1, ...lines].map((line) => `${rows[line]}\n`);
    save.href = URL.createObjectURL(new Blob(text, { type: "text/csv" }));
  };
  const head = make("thead", make("tr", ["line", ...header].map((name) => make("th", name))));
  return [
    make("p", `${counted(lines.length, "row")} of `, make("code", path), usedColumn && `, column ${usedColumn}`, ". ", save),
    scrolling("div.wide", make("table.rows", head, body)),
    more,
  ];
}
