// The questions that a user starts from, and the request that answers each.

import { ownersOf, requestOf } from "./draft.js";
import { hasReferences } from "./lists.js";

/** `next` is the step after picking it. `suits` tells whether a market can answer it. */
export const QUESTIONS = {
  prices: {
    label: "What are the prices?",
    about: "The price in each hour and place, which plants run, and which lines are full.",
    next: "Open a file to see its prices.",
    example: "fleet-day",
  },
  power: {
    label: "Who has market power?",
    about: "Who is pivotal, and what each company could gain by raising its offers or holding plants back.",
    next: "Open a file that gives each plant's owner and costs.",
    example: "fleet-day",
    parts: ["structure", "financial", "physical"],
  },
  merger: {
    label: "What would this merger do?",
    about: "Prices and HHI before and after, when companies bid for their own profit.",
    next: "Open a file that gives each plant's owner and costs. You then pick the owners that merge.",
    example: "fleet-day",
    parts: ["structure"],
    suits: (market) => ownersOf(market).length > 1,
  },
  conduct: {
    label: "What did the owners do?",
    about: "Real offers beside your estimates of cost: who raised the price, when, and by how much.",
    next: "Open a file that gives the real offers and your estimates of their costs.",
    example: "day-observed",
    parts: ["structure", "observed"],
    suits: hasReferences,
  },
};

/** Options that the user has set for the study are kept. `owners` are those that merge. */
export function requestFor(question, draft, owners) {
  const { parts } = QUESTIONS[question];
  if (!parts) return requestOf(draft, "clear");
  const { merger, ...options } = requestOf(draft, "market_power");
  const request = { ...options, parts: [...parts] };
  // Divestitures name the plants of the owners that merged before.
  const { divestitures: _, ...terms } = merger ?? {};
  return question === "merger" ? { ...request, merger: { ...terms, owners } } : request;
}
