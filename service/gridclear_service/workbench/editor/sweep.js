// A sweep's axes and report.

import { button, el, labelled, select } from "../dom.js";
import { modelOf, pointerPart, requestOf, STUDIES } from "../draft.js";
import { count } from "../format.js";
import { items } from "../lists.js";
import { faultNote, faultsAt, flag } from "./faults.js";
import { fields, group, set, suggestions } from "./fields.js";
import { grid } from "./grid.js";
import { readLevels, Unclear } from "./levels.js";

const MOST_SUGGESTED = 50;
const MOST_SHOWN = 8;

function paths({ market }) {
  if (!market) return ["/demand/intercept", "/demand/slope", "/price_cap"];
  const each = (list, where, key) =>
    [
      "*",
      ...items(list)
        .slice(0, MOST_SUGGESTED)
        .map(({ id }) => pointerPart(id)),
    ].map((id) => `/market/${where}/${id}/${key}`);
  return [
    "/market/rules/price_cap",
    ...each(market.loads, "loads", "mw"),
    ...each(market.network?.lines, "network/lines", "limit"),
    ...each(market.offers, "offers", "max_mw"),
  ];
}

const written = (levels) => levels.map((level) => JSON.stringify(level)).join(", ");

function levelsCell(entry, name) {
  let key = entry.factors ? "factors" : "values";
  const reading = el("p", { role: "status" });
  /** Shows how the text is read. Unclear text is sent as it is, so that the run is refused. */
  const read = () => {
    try {
      const { levels, note } = readLevels(input.value);
      const shown = levels.length > MOST_SHOWN ? `${written(levels.slice(0, MOST_SHOWN))}, …` : written(levels);
      reading.className = "hint";
      reading.textContent = levels.length ? `${count(levels.length, "level")}: ${shown}${note ? `. ${note}` : ""}` : "";
      return levels;
    } catch (error) {
      if (!(error instanceof Unclear)) throw error;
      Object.assign(reading, { className: "unclear", textContent: error.message });
      return input.value;
    }
  };
  const oninput = () => set(entry, key, read());
  // A text area keeps the line ends of a pasted column. Enter still runs the study, as in any other field.
  const onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    input.form.requestSubmit();
  };
  const input = el(
    "textarea",
    { rows: 1, spellcheck: "false", placeholder: "1, 2, 3", "aria-label": `Levels of ${name}`, oninput, onkeydown },
    Array.isArray(entry[key]) ? written(entry[key]) : String(entry[key] ?? ""),
  );
  if (typeof entry[key] === "string") read();
  const rename = (next) => {
    set(entry, key, undefined);
    key = next;
    oninput();
  };
  return el(
    "div.levels",
    select(
      [
        ["values", "Set to"],
        ["factors", "Times"],
      ],
      key,
      rename,
      { "aria-label": `Kind of ${name}` },
    ),
    el("div", flag(input, entry, key), reading),
  );
}

function reportField(request) {
  const oninput = ({ target }) => {
    const lines = target.value.split("\n").filter((line) => line.trim());
    const columns = lines
      .map((line) => line.split(/=(.*)/, 2).map((part) => part.trim()))
      .map(([name, pointer]) => [name, pointer ?? name]);
    set(request, "report", columns.length ? Object.fromEntries(columns) : undefined);
  };
  const text = Object.entries(request.report ?? {})
    .map(([name, pointer]) => `${name} = ${pointer}`)
    .join("\n");
  const area = el(
    "textarea",
    { rows: 5, spellcheck: "false", placeholder: "price = /buses/*/price", "aria-label": "Report", oninput },
    text,
  );
  return [flag(area, request, "report"), faultsAt(request, "report").map(faultNote)];
}

export function sweepForm(draft, fault, redraw) {
  const request = requestOf(draft);
  const [axes, list] = [items(request.axes), suggestions(paths(request.study))];
  const change = (key, value) => {
    set(request, key, value);
    redraw();
  };
  const columns = [
    { key: "name", label: "Name", kind: "text", width: "narrow" },
    { key: "path", label: "Path", kind: "text", list: list.id },
    { label: "Levels", draw: levelsCell },
  ];
  const studies = Object.entries(STUDIES)
    .filter(([model]) => model !== "sweep")
    .map(([model, { label }]) => [model, label]);
  const choose = (model) => change("study", Object.assign(requestOf(draft, model), { model }));
  request.study.model ??= "clear";
  return [
    list,
    fields(
      el("div.wide", labelled("Study at each point", select(studies, modelOf(request.study), choose, { id: "swept" }))),
    ),
    axes.map((axis, index) => group(`Axis ${index + 1}`, null, grid(axis, "vary", { noun: "entry", columns, fault }))),
    el(
      "div.actions",
      button("Add axis", () => change("axes", [...axes, { vary: [{}] }]), { id: "add-axis" }),
      axes.length > 1 && button("Remove the last axis", () => change("axes", axes.slice(0, -1))),
    ),
    group(
      "Report",
      "One column a line: a name, =, and a pointer into the result. Leave it empty for the main figures.",
      reportField(request),
    ),
  ];
}
