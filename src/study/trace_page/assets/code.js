// Source code in which a call leads to its definition, and the chain of rules.
const definitions = new Map();
for (const [path, text] of Object.entries(data.modules)) {
  let owner = "";
  text.split("\n").forEach((line, n) => {
    const [, indent, name] = line.match(/^( {4})?(?:def|class) (\w+)/) ?? [];
    if (!name) return;
    if (!indent) owner = name;
    if (!definitions.has(name)) definitions.set(name, []);
    definitions.get(name).push({ path, line: n + 1, name, owner: indent && owner });
  });
}

const codeAddress = (path, line = 1) => `code=${path}:${line}`;

// Where a name in a file may be defined. A method's class is not known, so there may be several.
function homesOf(name, before, path) {
  const homes = definitions.get(name) ?? [];
  if (before.endsWith(".")) return /(\bfit|\bself(\._\w+)?)\.$/.test(before) ? homes.filter((home) => home.owner) : [];
  const free = homes.filter((home) => !home.owner);
  const imported = data.modules[path].match(new RegExp(`from ([\\w.]+) import (\\([^)]*|.*)\\b${name}\\b`));
  const stem = imported ? `src/${imported[1].replaceAll(".", "/")}` : path;
  return free.filter((home) => home.path.startsWith(stem));
}

function linked(text, path, number) {
  // Strings and comments come out whole, and so get no links.
  const pieces = text.split(/("[^"]*"|#.*|\w+)/);
  return pieces.map((piece, n) => {
    const isUse = n % 2 === 1 && !/^=[^=]?/.test(pieces[n + 1]);
    const homes = isUse && definitions.has(piece) ? homesOf(piece, pieces.slice(0, n).join(""), path) : [];
    if (homes.length === 0 || homes.some((home) => home.path === path && home.line === number)) return piece;
    return link(homes.length === 1 ? codeAddress(homes[0].path, homes[0].line) : `method=${piece}`, piece);
  });
}

function listing(path, first = 1, last = Infinity, marked = []) {
  const lines = data.modules[path].trimEnd().split("\n").slice(first - 1, last);
  const line = (text, n) => make(marked.includes(first + n) ? "mark" : "span", make("i", `${first + n}`.padStart(3)), "  ", linked(text, path, first + n), "\n");
  return scrolling("pre", lines.map(line));
}

function excerpt([title, path, first, last, marked], isOpen) {
  const content = () => [listing(path, first, last, marked), make("p", link(codeAddress(path, first), "The whole file"))];
  return folded([title, " ", make("small", make("code", `${path}:${marked[0] ?? first}`))], content, isOpen);
}

function functionLink(name) {
  const place = data.functions[name];
  return place ? link(codeAddress(...place), make("code", name)) : make("code", name);
}

function settingLines(setting, key) {
  const isMapping = setting && typeof setting === "object" && !Array.isArray(setting);
  if (!isMapping) return [`${key}: ${JSON.stringify(setting).replaceAll('"', "").replaceAll(",", ", ")}`];
  return Object.entries(setting).flatMap(([name, value]) => settingLines(value, key ? `${key}.${name}` : name));
}

function steps(path, digest, seen) {
  if (seen.has(path)) return [];
  seen.add(path);
  const file = data.files[path];
  const checksum = make("div", make("small", `SHA-256 ${digest}`));
  if (!file?.command) return make("li", "Data ", make("code", path), checksum);
  const keys = Object.keys(file.settings).join(", ");
  const settings = () => make("pre.wrapped", settingLines(file.settings).join("\n"));
  const [shardRule, shardFunction] = file.shards ?? [];
  return [
    make(
      "li", "Rule ", make("strong", file.rule), " made ", make("code", path), " with ", functionLink(file.function), checksum,
      keys && folded(`Settings: ${keys}`, settings),
    ),
    shardRule && make("li", "Rule ", make("strong", shardRule), " made its shards, under those settings, with ", functionLink(shardFunction)),
    Object.entries(file.inputs).map(([input, inputDigest]) => steps(input, inputDigest, seen)),
  ];
}

function chain(paths) {
  const seen = new Set();
  const rebuilds = paths.map((path) => data.files[path].command).filter(Boolean);
  return paths.length > 0 && [
    make("h3", "Chain of rules, last first"),
    make("ol", paths.map((path) => steps(path, data.files[path].sha256, seen))),
    rebuilds.length > 0 && make("p", "To run the whole chain again:"),
    rebuilds.map((command) => make("pre.command", command)),
  ];
}

const fileView = (path, line) => [make("h2", path), listing(path, 1, Infinity, [line])];

const methodView = (name) => [
  make("h2", `Methods named ${name}`),
  list(definitions.get(name).filter((home) => home.owner), (home) => [link(codeAddress(home.path, home.line), `${home.owner}.${name}`), " ", make("small", home.path)]),
];
