// One series at a time: a field of an item, or a profile's factors, with a row for each period.

import { button, el, fill, labelled, select } from "../dom.js";
import { isObject, items } from "../lists.js";
import { pagedTable } from "../pager.js";
import { heading } from "../format.js";
import { curveCell } from "./curve.js";
import { faultNote, faultsAt } from "./faults.js";
import { control, edited, fields, numberOrText, optional, set } from "./fields.js";

const TRADED = "max_mw min_mw curve in_service min_mvar max_mvar";
// The fields of each list that may vary.
const FIELDS = {
  loads: "mw in_service mvar",
  offers: `${TRADED} fixed_cost ramp_up ramp_down`,
  bids: TRADED,
  storage: "max_mw max_charge_mw min_mwh max_mwh inflow_mw in_service",
  reserves: "mw in_service",
  lines: "limit emergency_limit in_service",
  links: "limit reverse_limit in_service",
  interfaces: "limit reverse_limit",
  profiles: "factors",
};
const STATES = [
  [undefined, "As the plain field"],
  [true, "On"],
  [false, "Off"],
];

const listOf = (market, name) => items(market[name] ?? market.network?.[name]);
const holderOf = (list, item) => (list === "profiles" ? item : isObject(item.series) ? item.series : {});
const varying = (list, item) => FIELDS[list].split(" ").filter((key) => Array.isArray(holderOf(list, item)[key]));
const everyItem = (market) =>
  Object.keys(FIELDS).flatMap((list) => listOf(market, list).map((item) => ({ list, item })));

/** Every list of values that has one for each period. */
export const allSeries = (market) =>
  everyItem(market).flatMap(({ list, item }) => varying(list, item).map((key) => holderOf(list, item)[key]));

/** The {item, key} of the series that a fault lies in, if any. */
export function seriesOf(fault) {
  const place = fault?.steps.findIndex(([, key]) => key === "series" || key === "factors") ?? -1;
  if (place < 0 || fault.steps[0][1] === "axes") return null;
  const [item, key] = fault.steps[place];
  return { item, key: key === "factors" ? key : fault.steps[place + 1]?.[1] };
}

/** `chosen` is the {item, key} on show. It is changed in place, so that the choice outlasts the form. */
export function seriesForm(market, chosen, fault) {
  const [periods, all] = [items(market.periods), everyItem(market)];
  if (!periods.length || !all.length) {
    const notes = faultsAt(chosen.item, "series").map(faultNote);
    return [el("p.hint.empty", "A series needs periods, and an item to vary."), notes];
  }
  const node = el("div.series");
  const choose = (label, next) => {
    Object.assign(chosen, { key: undefined }, next);
    draw().querySelector(`[aria-label="${label}"]`).focus();
  };
  const chooser = (label, choices, now, nextOf) =>
    labelled(
      label,
      select(choices, now, (value) => choose(label, nextOf(value)), { "aria-label": label }),
    );
  const firstOf = (some) => some.find(({ list, item }) => varying(list, item).length) ?? some[0];

  function draw() {
    const { list, item } = all.find((each) => each.item === chosen.item) ?? firstOf(all);
    const keys = FIELDS[list].split(" ");
    const key = keys.includes(chosen.key) ? chosen.key : (varying(list, item)[0] ?? keys[0]);
    const holder = list === "profiles" ? item : optional(item, "series");
    const marked = (label, varies) => (varies && list !== "profiles" ? `${label} (varies)` : label);
    const change = (values) => {
      set(holder, key, values);
      choose("Field", { item, key });
    };
    const lists = [...new Set(all.map((each) => each.list))];
    const scaled = item.profile != null && ["mw", "max_mw"].includes(key);
    const body = Array.isArray(holder[key])
      ? valuesTable(
          holder[key],
          periods,
          { item, key, fault },
          list !== "profiles" && button("Remove the series", () => change(undefined)),
        )
      : button("Vary by period", () => change(periods.map(() => (key === "factors" ? 1 : null))));
    return fill(
      node,
      fields(
        chooser(
          "List",
          lists.map((name) => [name, heading(name)]),
          list,
          (name) => ({
            item: firstOf(all.filter((each) => each.list === name)).item,
          }),
        ),
        chooser(
          "Item",
          listOf(market, list).map((each) => [each, marked(String(each.id), varying(list, each).length)]),
          item,
          (each) => ({ item: each }),
        ),
        chooser(
          "Field",
          keys.map((name) => [name, marked(heading(name), Array.isArray(holder[name]))]),
          key,
          (name) => ({ item, key: name }),
        ),
      ),
      scaled && el("p.hint", `The profile ${item.profile} multiplies this field too.`),
      faultsAt(holder, key).map(faultNote),
      body,
    );
  }

  return draw();
}

function valuesTable(values, periods, { item, key, fault }, remove) {
  const note = el("p.hint", { role: "status" });
  const isNumber = !["curve", "in_service"].includes(key);
  const plain = key === "factors" ? undefined : item[key];
  const rows = Array.from({ length: Math.max(periods.length, values.length) }, (_, index) => ({
    index,
    id: String(periods[index]?.id ?? "no period"),
  }));

  /** A column or a row from a spreadsheet fills the periods from this one on. */
  function paste(event, row) {
    const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
    const [lines, hasTabs] = [text.split(/\r?\n/), text.includes("\t")];
    if (lines.length === 1 && !hasTabs) return;
    event.preventDefault();
    const [cells, room] = [hasTabs ? text.split("\t") : lines, periods.length - row.index];
    if (hasTabs && lines.length > 1) note.textContent = "Nothing was pasted: copy one column, or one row.";
    else if (cells.length > room)
      note.textContent = `Nothing was pasted: there are ${cells.length} values, and room for ${Math.max(room, 0)}.`;
    else {
      cells.forEach((cell, at) => (values[row.index + at] = cell.trim() ? numberOrText(cell) : null));
      note.textContent = `${cells.length} values were pasted.`;
      edited();
      table.refresh(row);
      table.body.querySelector(`[data-index="${row.index}"] input`).focus();
    }
  }

  function draw(row) {
    const label = `${heading(key)} in period ${row.id}`;
    const cell =
      key === "curve"
        ? curveCell(values, `period ${row.id}`, { key: row.index, plain: plain ?? {} })
        : control(values, row.index, {
            label,
            kind: isNumber ? "number" : STATES,
            fallback: isNumber ? plain : undefined,
          });
    const onpaste = (event) => isNumber && paste(event, row);
    return el("tr", { "data-index": row.index, onpaste }, el("th", { scope: "row" }, row.id), el("td", cell));
  }

  const table = pagedTable({
    name: "series",
    head: ["Period", heading(key)].map((label) => el("th", { scope: "col" }, label)),
    rows: () => rows,
    words: ({ id }) => id,
    size: 12,
    tools: remove,
    draw,
  });
  const blamed = fault?.steps.find(([container]) => container === values);
  if (blamed) table.refresh(rows[blamed[1]]);
  table.node.classList.add("editable");
  if (isNumber)
    note.textContent = `${key === "factors" ? "" : "An empty cell takes the plain field. "}Paste a column to fill many periods.`;
  return [note, table.node];
}
