// The step between the question of a merger and its answer: which owners merge.

import { el } from "../dom.js";
import { ownersOf } from "../draft.js";
import { count, names } from "../format.js";
import { items } from "../lists.js";
import { show, showMessage } from "./results.js";

const TITLE = "Which owners merge?";
const MOST_UNFILTERED = 12;

/** `onPick` gets the ticked owners at each change. */
export function askForOwners(market, onPick, run) {
  const offers = Map.groupBy(items(market.offers), ({ owner, id }) => String(owner ?? id));
  const size = (owner) => offers.get(owner)?.length ?? 0;
  const owners = ownersOf(market).sort((a, b) => size(b) - size(a));
  if (owners.length < 2)
    return showMessage(
      `A merger needs two owners, and this market has ${owners.length ? "one" : "none"}. Name each offer's owner under Inputs.`,
    );

  const boxes = owners.map(() => el("input", { type: "checkbox" }));
  const labels = owners.map((owner, index) =>
    el("label", boxes[index], el("span", owner), el("span.hint", size(owner) ? count(size(owner), "offer") : "buyer")),
  );
  const start = el("button.primary", "Study this merger");
  const state = el("p.hint", { role: "status" });
  const picked = () => owners.filter((_, index) => boxes[index].checked);
  const update = () => {
    start.setAttribute("aria-disabled", picked().length < 2);
    state.textContent = picked().length < 2 ? "Tick two or more." : `${names(picked(), 6)} become one owner.`;
  };
  const onchange = () => {
    update();
    onPick(picked());
  };
  const onsubmit = (event) => {
    event.preventDefault();
    if (picked().length > 1) run();
  };
  const oninput = ({ target }) => {
    const text = target.value.trim().toLowerCase();
    for (const [index, owner] of owners.entries()) labels[index].hidden = !owner.toLowerCase().includes(text);
  };
  const filter = el("input", { type: "search", placeholder: "Filter", "aria-label": "Filter owners", oninput });
  const title = el("h2", { tabindex: -1 }, TITLE);
  const list = el("div.owners", { role: "group", "aria-label": TITLE, onchange }, labels);
  update();
  show(
    TITLE,
    el("form.card.merging", { onsubmit }, title, owners.length > MOST_UNFILTERED && filter, list, state, start),
  );
  return title.focus();
}
