// Find what a reader sees, whether it is typed or pasted from the PDF.
const LETTER_NAMES = Object.fromEntries(Object.entries(GREEK).map(([name, letter]) => [letter, name]));

// Brings "β̂₁", "n = 1,600", "AR(1)" and "Table 10" to "beta1", "n1600", "ar1" and "table10".
function plain(text) {
  return text
    .replaceAll("ˆ", "").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase()
    .replace(/[−–]/g, "-").replace(/[α-ω]/g, (letter) => LETTER_NAMES[letter] ?? letter)
    .replace(/(\d),(?=\d{3}\b)/g, "$1").replace(/\b(n|rho|kappa)\s*=\s*(?=\d)/g, "$1")
    .replace(/\bar\(1\)/g, "ar1").replace(/\bfig\b\.?/g, "figure").replace(/\b(table|figure|section|beta|alpha)[\s_]*(?=s?\d)/g, "$1");
}

const wordsOf = (text) => plain(text).split(/[\s/:+,;|[\]·"“”]+|\.(?!\d)/).filter(Boolean);
// Without spaces and hyphens, a pasted line break makes no difference.
const squashed = (text) => plain(text).replace(/[^\p{L}\d.%]/gu, "");
const literal = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const numberEnd = (text) => (/\d$/.test(text) ? "(?![.]?\\d)" : "");

// Each word of the query must start a word of the text, and must not stop within a number.
function matcher(query) {
  const patterns = wordsOf(query).map((word) => new RegExp(`(?:^|[\\s/:+(|[_-])${literal(word)}${numberEnd(word)}`));
  return (text) => patterns.every((pattern) => pattern.test(text));
}

const inWords = (key) => `${key} ${described(key)} ${/lower|upper|length/.test(key) ? "confidence interval" : ""}`;
const isInProse = (number) => number.passages[0]?.kind === "sentence";
let index;

function makeIndex() {
  const entries = (items, textOf) => items.map((item) => ({ item, text: plain(textOf(item)) }));
  const printed = [...numbers.values()].filter((number) => number.uses.length > 0).sort((a, b) => isInProse(b) - isInProse(a));
  const whereabouts = (number) => [...number.uses.map(([, form]) => form), ...number.passages.map(({ place }) => place.name)].join(" ");
  return {
    places: entries(places, (place) => `${place.name} ${place.title ?? ""}`),
    passages: entries(passages, (passage) => passage.plain).map((entry) => ({ ...entry, squashed: squashed(entry.text) })),
    numbers: entries(printed, (number) => `${whereabouts(number)} ${inWords(number.key)}`),
    claims: entries(claims, (claim) => claim.words),
    published: entries(published, (row) => `${row.printed} ${inWords(row.key)} ${row.verdict} ${row.reason}`),
  };
}

// Passages that hold the query as a phrase, or lie within it; failing that, those with all its words.
function findPassages(query, isFound) {
  const phrase = squashed(query);
  const pattern = new RegExp(`${/^\d/.test(phrase) ? "(?<![\\d.])" : ""}${literal(phrase)}${numberEnd(phrase)}`);
  const isWhole = (entry) => (phrase.length > 12 && pattern.test(entry.squashed)) || (entry.squashed.length > 30 && phrase.includes(entry.squashed));
  const whole = index.passages.filter(isWhole);
  const isRowWanted = wordsOf(query).filter((word) => /^-?\d/.test(word)).length > 1;
  const found = whole.length > 0 ? whole : index.passages.filter(({ item, text }) => isFound(text) && (isRowWanted || /sentence|caption/.test(item.kind)));
  return found.map(({ item }) => item);
}

function searchView(query) {
  index ??= makeIndex();
  const isFound = matcher(query);
  const find = (kind) => index[kind].filter(({ text }) => isFound(text)).map(({ item }) => item);
  const groups = [
    ["Parts of the paper", find("places"), placeLine, 10],
    ["In the text", findPassages(query, isFound), (passage) => quoted(passage), 4],
    ["Numbers", find("numbers"), numberLine, 25],
    ["Claims", find("claims"), claimLine, 5],
    ["Published values", find("published"), publishedLine, 10],
  ].filter(([, items]) => items.length > 0);
  say(groups.map(([title, items]) => `${title}: ${items.length}.`).join(" ") || "Nothing was found.");
  return [
    make("h2", "Search: ", make("q", query)),
    groups.map(([title, items, show, first]) => [make("h3", title), list(items, show, first)]),
    groups.length === 0 && make("p", "Every word must match. Try fewer words, a number with the digits that the PDF prints, a place such as Table 2, or labels such as Poisson n=100 β1 coverage."),
  ];
}
