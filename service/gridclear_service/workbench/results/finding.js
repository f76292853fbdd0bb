// The finding, as the service wrote it.

import { el } from "../dom.js";
import { explained } from "../explain.js";
import { isObject } from "../lists.js";

const TONES = { proven: "sure", screen: "plain", not_found: "failed" };
const OLDER = {
  headline: "An earlier version stored this result, without a finding.",
  basis: "Press Report for the finding, and for how sure the figures below are.",
  details: [],
  assumptions: [],
};

/** Those of the result, and of the games and clearings inside it. */
function* warningsIn(node) {
  if (Array.isArray(node)) {
    if (isObject(node[0])) for (const item of node) yield* warningsIn(item);
  } else if (isObject(node)) {
    if (Array.isArray(node.warnings)) yield* node.warnings;
    for (const [name, part] of Object.entries(node)) if (name !== "series") yield* warningsIn(part);
  }
}

/** `saves` stand beside the finding, and `next` below it. */
export function findingCard(result, saves, next) {
  const finding = result.finding ?? { ...OLDER, warnings: [...new Set(warningsIn(result))] };
  const { headline, certainty, label, basis, details, assumptions, warnings } = finding;
  const seen = new Set(); // a term is marked where it first stands
  const list = (selector, name, texts) =>
    texts.length > 0 &&
    el(
      selector,
      { "aria-label": name },
      texts.map((text) => el("li", explained(text, seen))),
    );
  const said = el(
    "div.said",
    el("h2.sentence", explained(headline, seen)),
    el("p.basis", label && el("span.badge", label), " ", explained(basis, seen)),
    list("ul.details", "Details", details),
    list("ul.notice", "Warnings", warnings),
    assumptions.length > 0 &&
      el("details.assumptions", el("summary", "What this assumes"), list("ul", "Assumptions", assumptions)),
  );
  return el(`section.card.finding.${TONES[certainty] ?? "unsure"}`, { "aria-label": "Finding" }, said, saves, next);
}
