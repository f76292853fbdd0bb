// A list of objects as a table that can be edited.

import { button, el } from "../dom.js";
import { items } from "../draft.js";
import { pagedTable } from "../pager.js";
import { faultNote, faultsAt, faultsIn, reaches } from "./faults.js";
import { control, set } from "./fields.js";

/**
 * Edits `parent[key]`, which is left out when empty. A column is {key, label, ...what `control` takes},
 * or {label, draw(item, name)}. `fault` is the one whose row must be on the page.
 */
export function grid(parent, key, { noun, columns, blank = () => ({}), empty, fault, size = 10 }) {
  const rows = () => items(parent[key]);
  const add = button(`Add ${noun}`, () => {
    const item = blank();
    set(parent, key, [...rows(), item]);
    table.refresh(item);
    table.body.lastElementChild.querySelector("input").focus();
  });
  const remove = (item) => {
    const left = rows().filter((other) => other !== item);
    set(parent, key, left.length ? left : undefined);
    table.refresh();
    add.focus();
  };
  const draw = (item) => {
    const name = `${noun} ${item.id ?? item.name ?? rows().indexOf(item) + 1}`;
    const cells = columns.map((column) => {
      const fallback = typeof column.fallback === "function" ? column.fallback(item) : column.fallback;
      return el(
        "td",
        column.draw?.(item, name) ??
          control(item, column.key, { ...column, fallback, label: `${column.label} of ${name}` }),
      );
    });
    const notes = faultsIn(item)
      .filter(({ id }) => !cells.some((cell) => id && cell.querySelector(`#${id}`)))
      .map(faultNote);
    return [
      el(
        "tr",
        cells,
        el(
          "td",
          button("×", () => remove(item), { class: "quiet", "aria-label": `Remove ${name}` }),
        ),
      ),
      notes.length > 0 && el("tr.fault-row", el("td", { colspan: columns.length + 1 }, notes)),
    ];
  };
  const heads = columns.map(({ label, width }) => el("th", { scope: "col", class: width }, label));
  const table = pagedTable({
    name: key,
    head: [heads, el("th.tight", el("span.unseen", "Remove"))],
    words: (item) =>
      columns
        .filter(({ kind }) => kind === "text")
        .map((column) => item[column.key])
        .join(" "),
    tools: add,
    ...{ rows, draw, size, empty },
  });
  const blamed = fault && rows().find((item) => reaches(fault, item));
  if (blamed) table.refresh(blamed);
  table.node.classList.add("editable");
  const ofList = faultsAt(parent, key).filter((each) => !rows().some((item) => reaches(each, item)));
  return [table.node, ofList.map(faultNote)];
}

export function unusedId(prefix, taken) {
  const ids = new Set(taken.map((item) => String(item.id)));
  let number = 1;
  while (ids.has(`${prefix}${number}`)) number++;
  return `${prefix}${number}`;
}
