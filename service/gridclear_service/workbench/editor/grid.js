// A list of objects as a table that can be edited.

import { button, el } from "../dom.js";
import { helpFor } from "../explain.js";
import { items } from "../lists.js";
import { pagedTable } from "../pager.js";
import { faultNote, faultsAt, faultsIn, reaches } from "./faults.js";
import { control, set } from "./fields.js";

export const ID = { key: "id", label: "Id", kind: "text" };
export const IN_SERVICE = { key: "in_service", label: "On", kind: "check", fallback: true, width: "tight" };

/** Asks the market's card to show a series. */
export const seriesLink = (item, key, label, text = "varies") =>
  button(
    text,
    ({ target }) => target.dispatchEvent(new CustomEvent("series", { bubbles: true, detail: { item, key } })),
    {
      class: "link varies",
      "aria-label": label,
    },
  );

/**
 * Edits `parent[key]`, which is left out when empty. A column is {key, label, ...what `control` takes},
 * or {label, draw(item, name)}. `fault` is the one whose row must be on the page.
 * `of` names the parent, where it is a row too. If `isFixed`, rows are added and removed elsewhere.
 */
export function grid(parent, key, options) {
  const { noun, of, columns, blank = () => ({}), empty, fault, size = 10, isFixed, onAdd, onRemove } = options;
  const rows = () => items(parent[key]);
  const add = button(
    `Add ${noun}`,
    () => {
      const item = blank();
      set(parent, key, [...rows(), item]);
      onAdd?.();
      table.refresh(item);
      table.body.lastElementChild.querySelector("input").focus();
    },
    { "aria-label": of && `Add ${noun} to ${of}` },
  );
  const remove = (item) => {
    const index = rows().indexOf(item);
    const left = rows().filter((other) => other !== item);
    set(parent, key, left.length ? left : undefined);
    onRemove?.(index);
    table.refresh();
    add.focus();
  };
  const draw = (item) => {
    const name = `${noun} ${item.id ?? item.name ?? rows().indexOf(item) + 1}${of ? ` of ${of}` : ""}`;
    const cells = columns.map((column) => {
      const [fallback, kind] = [column.fallback, column.kind].map((each) =>
        typeof each === "function" ? each(item) : each,
      );
      const label = `${column.label} of ${name}`;
      // An edit of the plain field does nothing where a series replaces it, so the series must be seen.
      const link =
        Array.isArray(item.series?.[column.key]) && seriesLink(item, column.key, `Series of ${column.key} of ${name}`);
      return el(
        "td",
        column.draw?.(item, name) ?? control(item, column.key, { ...column, fallback, kind, label }),
        link,
      );
    });
    const notes = faultsIn(item)
      .filter(({ id }) => !cells.some((cell) => id && cell.querySelector(`#${id}`)))
      .map(faultNote);
    return [
      el(
        "tr",
        cells,
        !isFixed &&
          el(
            "td",
            button("×", () => remove(item), { class: "quiet", "aria-label": `Remove ${name}` }),
          ),
      ),
      notes.length > 0 && el("tr.fault-row", el("td", { colspan: columns.length + 1 }, notes)),
    ];
  };
  const heads = columns.map(({ label, width }) => el("th", { scope: "col", class: width }, label, helpFor(label)));
  const table = pagedTable({
    name: key,
    head: [heads, !isFixed && el("th.tight", el("span.unseen", "Remove"))],
    words: (item) =>
      columns
        .filter(({ kind }) => kind === "text")
        .map((column) => item[column.key])
        .join(" "),
    tools: !isFixed && add,
    ...{ rows, draw, size, empty },
  });
  const blamed = fault && rows().find((item) => reaches(fault, item));
  if (blamed) table.refresh(blamed);
  table.node.classList.add("editable");
  const ofList = faultsAt(parent, key).filter((each) => !rows().some((item) => reaches(each, item)));
  return [table.node, ofList.map(faultNote)];
}

export function unusedId(prefix, taken, first = 1) {
  const ids = new Set(taken.map((item) => String(item.id)));
  let number = first;
  while (ids.has(`${prefix}${number}`)) number++;
  return `${prefix}${number}`;
}
