// The inputs: the study, its options, the market, and the whole request as JSON.

import { button, byId, el, fill, turnTo } from "../dom.js";
import { adopt, chooseStudy, modelOf, requestOf, STUDIES } from "../draft.js";
import { explained } from "../explain.js";
import { STUDY_TEXTS } from "../terms.js";
import { edited } from "./fields.js";
import { marketCard } from "./market.js";
import { FORMS } from "./studies.js";
import { sweepForm } from "./sweep.js";

let pendingJson = null;

/** Take over JSON that was typed and not yet applied. False if it cannot be read. */
export const applyJson = () => pendingJson?.() ?? true;

/** With a `fault`, go to its field. */
export function showEditor(draft, fault) {
  const request = requestOf(draft);
  const study = request.study ?? request;
  const focused = document.activeElement.id;
  const redraw = () => showEditor(draft);
  const options = FORMS[modelOf(study)](study, fault);
  pendingJson = null;

  fill(
    byId("study"),
    Object.entries(STUDIES).map(([value, { label }]) =>
      el("option", { value, selected: value === draft.model }, label),
    ),
  );
  byId("study").onchange = ({ target }) => {
    const model = target.value;
    if (applyJson()) chooseStudy(draft, model);
    else return void (target.value = draft.model);
    edited();
    turnTo("inputs");
    return redraw();
  };
  fill(
    byId("inputs"),
    study !== request && studyCard("sweep", sweepForm(draft, fault, redraw)),
    studyCard(modelOf(study), options),
    study.market && marketCard(draft.market, fault),
    jsonCard(draft, redraw),
  );
  if (fault) goTo(fault);
  else if (focused) byId(focused)?.focus();
}

const studyCard = (model, form) =>
  el("section.card", el("div", el("h2", STUDIES[model].label), el("p.hint", explained(STUDY_TEXTS[model]))), form);

function goTo({ id }) {
  const note = id && byId(id);
  if (!note) return;
  turnTo("inputs");
  const control =
    document.querySelector(`[aria-describedby="${id}"]`) ??
    note.closest("tr")?.previousElementSibling.querySelector("input");
  control?.focus({ preventScroll: true });
  note.scrollIntoView({ block: "nearest" });
}

function jsonCard(draft, redraw) {
  const note = el("p.fault", { role: "alert", hidden: true });
  const apply = () => {
    try {
      adopt(draft, JSON.parse(area.value));
    } catch (error) {
      Object.assign(note, { hidden: false, textContent: error.message });
      card.open = true;
      turnTo("inputs");
      area.focus();
      return false;
    }
    redraw();
    return true;
  };
  const oninput = () => {
    pendingJson = apply;
    edited();
  };
  // Read afresh whenever it is entered, so that it never undoes an edit made in a table.
  const load = () => pendingJson || (area.value = JSON.stringify(requestOf(draft), null, 2));
  const area = el("textarea", {
    rows: 18,
    spellcheck: "false",
    "aria-label": "The request as JSON",
    oninput,
    onfocus: load,
  });
  const hint = el("p.hint", "Every field of the API, with those that the tables leave out.");
  const card = el(
    "details.card",
    { ontoggle: () => card.open && load() },
    el("summary", "Edit as JSON"),
    hint,
    area,
    note,
    button("Apply", applyJson),
  );
  return card;
}
