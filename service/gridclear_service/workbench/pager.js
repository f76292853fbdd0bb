// A table that holds one page of rows at a time, so that its size does not depend on the market's.

import { foldWide } from "./bands.js";
import { button, el, fill } from "./dom.js";
import { number } from "./format.js";

/**
 * `rows()` gives all rows, `draw(row)` their <tr>s, and `words(row)` the text that the filter searches.
 * `refresh(row)` draws again, on the page that holds `row` if one is given. If it `folds`, columns that do not fit go below.
 */
export function pagedTable({ name, head, rows, draw, words, size, empty = "None.", tools = [], folds = false }) {
  let page = 0;
  const body = el("tbody");
  const place = el("span.hint", { "aria-live": "polite" });
  const turn = (step) => {
    page += step;
    refresh();
  };
  const back = button("‹", () => turn(-1), { "aria-label": "Previous page" });
  const forward = button("›", () => turn(1), { "aria-label": "Next page" });
  const filter = el("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": `Filter ${name}`,
    oninput: () => turn(-page),
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
  });
  const paging = el("div.paging", filter, place, back, forward);
  const headings = el("tr");
  const table = el("table", { "aria-label": name }, el("thead", headings), body);
  const scroller = el("div.scroller");
  let shown = [];
  const drawWhole = () => {
    fill(headings, head);
    fill(body, shown.map(draw));
    if (scroller.childElementCount !== 1) fill(scroller, table);
  };
  const drawPage = folds ? foldWide(scroller, drawWhole) : drawWhole;
  const nothing = el("p.hint.empty");

  function refresh(wanted) {
    if (wanted) filter.value = "";
    const [all, text] = [rows(), filter.value.trim().toLowerCase()];
    const found = text ? all.filter((row) => words(row).toLowerCase().includes(text)) : all;
    const last = Math.max(Math.ceil(found.length / size) - 1, 0);
    page = Math.max(Math.min(wanted ? Math.floor(found.indexOf(wanted) / size) : page, last), 0);
    shown = found.slice(page * size, (page + 1) * size);
    table.hidden = !found.length;
    drawPage();
    place.textContent = found.length
      ? `${number(page * size + 1)}–${number(page * size + shown.length)} of ${number(found.length)}`
      : "";
    back.setAttribute("aria-disabled", page === 0);
    forward.setAttribute("aria-disabled", page === last);
    paging.hidden = all.length <= size && !text;
    nothing.hidden = found.length > 0;
    nothing.textContent = all.length ? "No row matches." : empty;
  }

  refresh();
  return {
    body,
    refresh,
    node: el("div.table", scroller, nothing, el("div.table-foot", el("div.actions", tools), paging)),
  };
}
