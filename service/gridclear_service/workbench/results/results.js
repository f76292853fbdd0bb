// The finding, the pictures and the tables of a result.

import { button, byId, el, fill } from "../dom.js";
import { withHelp } from "../explain.js";
import { periodsView } from "../periods/view.js";
import { auctionView } from "./auction.js";
import { bestResponseView } from "./best_response.js";
import { clearingView } from "./clearing.js";
import { findingCard } from "./finding.js";
import { followUps } from "./follow_ups.js";
import { gameView } from "./game.js";
import { marketPowerView } from "./market_power.js";
import { mitigationView } from "./mitigation.js";
import { saveButtons } from "./saves.js";
import { sweepView } from "./sweep.js";
import { tablesCard } from "./tables.js";

const VIEWS = {
  clear: clearingView,
  supply_function: gameView,
  cournot: gameView,
  best_response: bestResponseView,
  market_power: marketPowerView,
  mitigation: mitigationView,
  auction: auctionView,
  sweep: sweepView,
};

export function show(announcement, ...children) {
  byId("announcer").textContent = announcement;
  fill(byId("result"), children);
  markWaiting(false);
}

/** A result that is about to be replaced fades, and can no longer be saved or followed up. */
export function markWaiting(isWaiting) {
  byId("result").inert = byId("result").classList.toggle("waiting", isWaiting);
}

export const showMessage = (text) => show(text ?? "", text && el("p.card", text));

/** `request` is missing for another browser's job. `runStudy` takes one of the follow-ups, and the rest are as in `saveButtons`. */
export function showResult(model, result, request, { runStudy, jobId, notes } = {}) {
  const offers = request ? followUps(model, result, request) : [];
  const next =
    offers.length > 0 &&
    el(
      "div.actions.next",
      el("span.hint", "Ask next"),
      offers.map(({ label, ...study }) => button(label, () => runStudy(study))),
    );
  const finding = findingCard(result, saveButtons(result, jobId, notes), next);
  const view = (...shown) => withHelp(VIEWS[model](...shown));
  const tables = tablesCard(model, result);
  const pictures = result.periods ? periodsView(model, result, request, view, tables) : view(result, request);
  show(finding.querySelector(".sentence").textContent, finding, pictures, tables.node);
}

/** `faults` have been followed into the request, and `goTo` shows one's field. */
export function showProblem(problem, faults, goTo) {
  const line = (fault) =>
    el("li", fault.detail, " ", fault.steps.length > 1 && button("Show", () => goTo(fault), { class: "link" }));
  const isRepeated = faults.some(({ detail }) => detail === problem.message);
  const title = el("h2", problem.title ?? "The result cannot be shown");
  show(
    problem.message,
    el("div.problem", title, !isRepeated && el("p", problem.message), faults.length > 0 && el("ul", faults.map(line))),
  );
}
