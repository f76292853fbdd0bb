// A short table of text that stands among the pictures.

import { el } from "../dom.js";
import { helpFor } from "../explain.js";
import { pagedTable } from "../pager.js";

/** `columns` are [heading, text of a row] pairs. */
export function listing(title, caption, rows, columns) {
  if (!rows?.length) return null;
  const texts = (row) => columns.map(([, text]) => text(row, rows.indexOf(row)));
  const { node } = pagedTable({
    name: title,
    head: columns.map(([name]) => el("th", { scope: "col" }, name, helpFor(name))),
    size: 24,
    folds: true,
    rows: () => rows,
    words: (row) => texts(row).join(" "),
    draw: (row) =>
      el(
        "tr",
        texts(row).map((text) => el(text.length > 40 ? "td.long" : "td", text)),
      ),
  });
  Object.assign(node.firstChild, { tabIndex: 0, role: "region", ariaLabel: title });
  return el("section.card.listing", el("h2", title), caption && el("p.hint", caption), node);
}
