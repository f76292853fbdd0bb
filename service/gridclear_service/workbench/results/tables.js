// Every table in a result, whatever its study, so that a new field shows without a change here.

import { button, download, el, fill, select } from "../dom.js";
import { helpFor } from "../explain.js";
import { extent, fixed, heading, number } from "../format.js";
import { isObject } from "../lists.js";
import { pagedTable } from "../pager.js";
import { isMean, moneySpan } from "../periods/horizon.js";
import { longCsv } from "./csv.js";

const isPlain = (value) => !isObject(value) && !(Array.isArray(value) && value.some(isObject));
const NO_TABLES = ["series", "warnings", "finding"];
const FIRST = ["players", "views", "firms", "bidders"];

const hasSeries = (node) => isObject(node.series);

/** Each is {path, rows, columns, varying}, where `varying` lists what holds the table's series. */
function* tablesIn(node, path) {
  if (Array.isArray(node)) {
    const columns = Object.keys(node[0]).filter((name) => isPlain(node[0][name]));
    if (columns.some((name) => name !== "id")) yield { path, rows: node, columns, varying: node.filter(hasSeries) };
    if (columns.length + hasSeries(node[0]) === Object.keys(node[0]).length) return;
    // A mixture's parts would be a table for each period. They show once one is picked.
    if (path.at(-1) === "support" && node.some(({ period }) => period !== node[0].period)) return;
    for (const [index, item] of node.entries())
      yield* partsOf(item, node.length > 1 ? [...path, String(item.id ?? index + 1)] : path);
    return;
  }
  yield* partsOf(node, path);
  const plain = Object.entries(node).filter(
    ([name, value]) => isPlain(value) && !NO_TABLES.includes(name) && !Array.isArray(value),
  );
  const rows = plain.map(([name, value]) => ({ figure: heading(name), value }));
  const varying = [node].filter(hasSeries);
  if (rows.length) yield { path: path.length ? path : ["summary"], rows, columns: ["figure", "value"], varying };
}

function* partsOf(object, path) {
  for (const [name, value] of Object.entries(object))
    if (!NO_TABLES.includes(name) && !isPlain(value)) yield* tablesIn(value, [...path, name]);
}

/** A column's numbers get the same decimals, so that they line up. */
function formatOf(rows, name) {
  const numbers = rows.map((row) => row[name]).filter((value) => typeof value === "number");
  const largest = extent(numbers.map(Math.abs))[1];
  const digits = numbers.every(Number.isInteger) && !name.includes("price") ? 0 : largest >= 10 ? 2 : 4;
  return (value) => {
    if (typeof value === "number") return name === "value" ? number(value) : fixed(value, digits);
    if (typeof value === "boolean") return value ? "yes" : "no";
    return Array.isArray(value) ? value.join(", ") : (value ?? "–");
  };
}

function table({ path, rows, columns }, title) {
  let sorted = rows;
  const numeric = new Set(columns.filter((name) => rows.some((row) => typeof row[name] === "number")));
  const formats = columns.map((name) => formatOf(rows, name));
  const texts = (row) => columns.map((name, index) => formats[index](row[name]));
  const sortBy = (name, cell) => {
    const order = cell.getAttribute("aria-sort") ?? (numeric.has(name) ? "ascending" : "descending");
    const sign = order === "ascending" ? -1 : 1;
    for (const other of head) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const text = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (a === null) - (b === null) || sign * (numeric.has(name) ? a - b : text.compare(a, b));
    sorted = rows.toSorted((a, b) => compare(a[name], b[name]));
    paged.refresh(sorted[0]);
  };
  const align = (name) => ({ class: numeric.has(name) && "number" });
  const head = columns.map((name, index) =>
    el(
      "th",
      { scope: "col", ...align(name) },
      el(
        "span",
        button(title(name), () => sortBy(name, head[index]), { class: "sort" }),
        helpFor(heading(name)),
      ),
    ),
  );
  const paged = pagedTable({
    name: path.join(" "),
    head,
    size: 15,
    folds: true,
    rows: () => sorted,
    words: (row) => texts(row).join(" "),
    draw: (row) =>
      el(
        "tr",
        texts(row).map((text, index) =>
          text.length > 40
            ? el("td.long", text)
            : el("td", align(columns[index]), text, columns[index] === "figure" && helpFor(text)),
        ),
      ),
  });
  Object.assign(paged.node.firstChild, { tabIndex: 0, role: "region", ariaLabel: "Result table" });
  return paged.node;
}

const nameOf = ({ path }) => path.map(heading).join(" › ");
// A period's equilibrium is the horizon's closest attempt if another period has none.
const keyOf = ({ path }) => JSON.stringify(path.map((part) => (part === "closest" ? "equilibria" : part)));

function timeNote({ periods }) {
  if (!periods) return null;
  const what = isMean(periods)
    ? "MW and prices are means over time. A status, flag or residual supply index is the worst."
    : `Period ${periods[0].id}.`;
  return el("p.hint", `${what} Money is ${moneySpan(periods)}.`);
}

/** `show` puts one period of the result in its place, or the whole again. The CSV is always of the whole. */
export function tablesCard(model, result) {
  const whole = [...tablesIn(result, [])];
  const [choice, view] = [el("div.choice"), el("div.figures")];
  let [wanted, long] = []; // the key of the table last chosen, and the horizon's table for the one on show
  const saveSeries = () => download(`${long.path.join("-")}-series.csv`, longCsv(long.varying, result.periods));
  const csv = button("CSV of all periods", saveSeries);

  function show(shown) {
    const tables = shown === result ? whole : [...tablesIn(shown, [])];
    const first =
      tables.find((each) => keyOf(each) === wanted) ??
      tables.find(({ path }) => FIRST.includes(path.at(-1))) ??
      tables.find(({ path }) => path.at(-1) === "owners") ??
      tables[0];
    const draw = (chosen) => {
      long = whole.find((each) => keyOf(each) === keyOf(chosen) && each.varying.length);
      csv.hidden = !(result.periods && long);
      fill(view, timeNote(shown), table(chosen, model === "sweep" ? String : heading));
    };
    const choose = (chosen) => {
      wanted = keyOf(chosen);
      draw(chosen);
    };
    const choices = tables.map((each) => [each, nameOf(each)]);
    fill(choice, select(choices, first, choose, { "aria-label": "Table" }));
    draw(first);
  }

  show(result);
  return {
    show,
    node: el("section.card", el("div.card-head", el("h2", "Tables"), choice, el("div.actions", csv)), view),
  };
}
