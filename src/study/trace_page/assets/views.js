// What the page shows for a number, a part of the paper, a claim and a published value.

// Published values

const published = Object.keys(data.rows[data.audit] ?? {}).slice(1).map((line) => {
  const row = record(data.audit, line);
  const parts = [row.table, row.family, row.n && `n${row.n}`, row.rho && `rho${row.rho}`, row.method, row.corr, row.target, row.measure];
  return { ...row, line: Number(line), id: `published-${line}`, key: parts.filter(Boolean).join("/") };
});
const VERDICTS = {
  reproduced: "Ours differs by no more than is allowed.",
  "not-reproduced": "Ours differs by more than is allowed.",
  "not-comparable": "No fair comparison is possible.",
};
const ALLOWANCE = "The allowed difference is the rounding of the published value. For a simulation result other than a median K, it also has some standard errors of the difference, as the paper's comparison says.";
const REASONS = {
  folds: "It depends on cross-validation folds that the source does not give.",
  degree: "The source's K for GEE-Poly seems to be a degree, not a number of basis functions.",
  misprint: "It seems misprinted: it lacks its table's decimals, or transposes digits.",
  noise: "Our result varies so much that the allowed difference exceeds it.",
  "not-run": "This run has no such result, or has it at another confidence level.",
};
const verdictOf = (row) => row.verdict.replace("-", " ");
const reasonOf = (row) => REASONS[row.reason] ?? (row.reason || VERDICTS[row.verdict]);

function publishedLine(row) {
  const allowed = row.margin && `, allowed difference ${rounded(row.margin, 2)}`;
  return [
    link(row.id, described(row.key)),
    make("p", "Published ", make("b", row.printed), ", ours ", make("b", rounded(row.value) || "missing"), allowed, ": ", make("strong", verdictOf(row)), ". ", make("small", reasonOf(row))),
  ];
}

// The published values that were judged against this very number.
function publishedFor({ source, lines, column, value }) {
  if (lines.length !== 1) return [];
  if (source === data.audit) return published.filter((row) => row.line === lines[0]);
  const own = record(source, lines[0]);
  const labels = { family: "", n: "", rho: "", ...own, target: own.target ?? own.term, measure: own.measure ?? column };
  const isSame = (row) => ["family", "n", "rho", "method", "corr", "target", "measure"].every((label) => row[label] === labels[label]);
  return published.filter((row) => isSame(row) && rounded(row.value, 10) === rounded(value, 10));
}

const publishedView = (row) => [
  make("h2", "A published value"), make("div", publishedLine(row)), row.margin && make("p", ALLOWANCE),
  make("h3", "Made from"), rowTable(data.audit, [row.line], "value"), chain([data.audit]),
];

const auditView = () => [
  make("h2", "Published values"),
  make("p", "Each value of the source paper's tables, beside ours. Simulation errors are measured against the generator's conditional values, as in the source. ", ALLOWANCE),
  Object.entries(VERDICTS).map(([verdict, meaning]) => {
    const rows = published.filter((row) => row.verdict === verdict);
    return folded([make("strong", verdictOf({ verdict })), ` (${rows.length}). ${meaning}`], () => list(rows, publishedLine));
  }),
];

// Numbers

const leavesOf = (number) => (number.operands.length > 0 ? number.operands.flatMap(leavesOf) : [number]);
const shellWord = (text) => (/^[\w/:+.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function valueOf({ value, error }) {
  return make("p", "Value ", make("strong", `${value ?? "missing"}`), error === null ? "" : `, with a Monte Carlo error of ${rounded(error, 3)}`);
}

function basisOf(number) {
  if (number.operands.length > 0) {
    return number.operands.map((operand) => make("div.detail", make("p", "Operand ", keyLink(operand.key)), valueOf(operand), basisOf(operand)));
  }
  if (number.source === "configuration") return make("p", "A setting of the configuration. It is given, not computed.");
  if (number.lines.length > 0) return rowTable(number.source, number.lines, number.column);
  return make("p", "No row of ", make("code", number.source), " matches.");
}

const keyLink = (key) => (byKey.has(key) ? link(byKey.get(key).id, make("code", key)) : make("code", key));

function numberView(number) {
  const paths = [...new Set(leavesOf(number).map((leaf) => leaf.source))].filter((path) => path !== "configuration");
  const code = [...new Set([number, ...leavesOf(number)].flatMap((part) => data.shared[part.code]))];
  const beside = publishedFor(number);
  const resting = claims.filter((claim) => claim.tests.some((test) => test.split(/[\s()|]+/).includes(number.key)));
  const templates = () => list(number.uses, ([place, printed]) => [`${printed} by `, make("code", data.shared[place])]);
  return [
    make("h2", printedOf(number), " ", make("small", described(number.key))),
    valueOf(number),
    number.uses.length > 0 ? list(number.passages, (passage) => quoted(passage, number), 3) : make("p", "The paper does not print it, but a claim rests on it."),
    beside.length > 0 && [make("h3", "Beside the published value"), list(beside, publishedLine)],
    make("h3", "Made from"), basisOf(number),
    paths.length > 0 && [
      make("h3", "Code that computed it"),
      code.map((place, n) => excerpt(data.shared[place], n < 2)),
      make("h3", "Recompute it"),
      make("pre.command", `blockel-paper recompute ${shellWord(number.key)}${data.name === "full" ? "" : ` --name ${data.name}`}`),
    ],
    resting.length > 0 && [make("h3", "Claims that rest on it"), list(resting, claimLine, 3)],
    chain(paths),
    number.uses.length > 0 && folded("The template lines that print it", templates),
  ];
}

// Claims

const claimLine = (claim) => [
  link(claim.id, make("q", claim.words)), !claim.holds && [" ", make("strong.fails", "not supported")],
  claim.passage && quoted(claim.passage, claim),
];

function claimView(claim) {
  const outcome = claim.met ? "These tests all pass." : `${claim.holds ? "The words were chosen because these" : "These"} tests do not all pass.`;
  const test = (text, n) => {
    // A key with a space or a bracket in it would not survive the split.
    const pieces = [...text.split(/[\s()|]+/), ...[...byKey.keys()].filter((key) => /[\s()]/.test(key) && text.includes(key))];
    const tested = [...new Set(pieces)].filter((piece) => byKey.has(piece)).map((key) => byKey.get(key));
    return make("div.detail", make("p", make("code", text)), make("p", "Here: ", make("code", claim.values[n])), list(tested, numberLine));
  };
  return [
    make("h2", make("q", claim.words)), claim.passage && quoted(claim.passage, claim),
    make("p", make(claim.holds ? "strong" : "strong.fails", outcome), " They stand at ", make("code", claim.at), "."),
    claim.tests.map(test),
  ];
}

const claimsView = () => [make("h2", "Claims"), make("p", "Words that the build tested against the results, or chose by them."), list(claims, claimLine)];

// Sections, tables and figures

const captionOf = (place) => place.passages.find((passage) => passage.kind === "caption");
const pictureOf = ({ figure }) => Object.assign(make("img"), { src: data.figures[figure].picture, alt: data.figures[figure].summary });
const placeLine = (place) => [link(place.id, make("b", place.name)), " ", place.title ?? captionOf(place)?.plain.split(/(?<=\.) (?=[A-Z])/)[0]];

function figureParts(place) {
  const { file, rows, code } = data.figures[place.figure];
  return [
    pictureOf(place),
    make("h3", "Rows plotted"), Object.entries(rows).map(([path, lines]) => rowTable(path, lines)),
    make("h3", "Code that draws it"), excerpt(["The figure", code, 1, Infinity, []], true),
    chain([file]),
  ];
}

function placeView(place) {
  const ofKind = (...kinds) => place.passages.filter((passage) => kinds.includes(passage.kind));
  const traced = ofKind("sentence").filter((passage) => passage.text !== passage.plain || claims.some((claim) => claim.passage === passage));
  const claimsIn = (passage) => claims.filter((claim) => claim.passage === passage).map((claim) => make("p.where", "Claim: ", link(claim.id, make("q", claim.words))));
  return [
    make("h2", place.name, place.title && `: ${place.title}`),
    ofKind("caption").map((caption) => make("p", withLinks(caption.text), make("small", " ", place.name, pageLink(caption)))),
    ofKind("row").length > 0 && paperTable(ofKind("head", "row")),
    place.figure && figureParts(place),
    ofKind("sentence").length > 0 && make("p", `${counted(traced.length, "sentence")} with a number or a claim.`),
    list(traced, (passage) => [quoted(passage), claimsIn(passage)]),
  ];
}

const figuresView = () => [make("h2", "Figures"), list(places.filter((place) => place.figure), (place) => [make("p", placeLine(place)), pictureOf(place)])];

const contentsView = () => [
  make("h2", "Contents"),
  make("p", "Click a number or a figure in the PDF, search for it here, or open the part of the paper that holds it. Each entry shows its sentence, its rows, its code, and the command that computes it again."),
  list(places, placeLine),
];
