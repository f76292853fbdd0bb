// What the sentences of several studies share.

import { price } from "../format.js";

export const PROVEN = { badge: "Proven", tone: "sure" };
export const SEARCHED = { badge: "Found, not proven", tone: "unsure" };

const LIMITS = {
  bound: { clause: "a bound on the bids, not competition, sets the price", badge: "Set by a bound", tone: "unsure" },
  cap: { clause: "the price cap, not competition, sets the price", badge: "Set by the cap", tone: "unsure" },
};

/** A proof holds within the limits. Where one of them sets the price, the sentence and the badge say so. */
export function underLimit(setter, verdict) {
  if (!Object.hasOwn(LIMITS, setter)) return verdict;
  const { clause, ...sureness } = LIMITS[setter];
  return { ...verdict, text: `${verdict.text}; ${clause}`, ...(verdict.tone === "sure" ? sureness : {}) };
}

export const isRange = (range) => range?.low != null && price(range.low) !== price(range.high);
export const span = (range) => (isRange(range) ? `${price(range.low)} to ${price(range.high)}` : price(range.low));
export const SEVERAL = { badge: "Several equilibria", tone: "unsure" };

/** The warnings of the clearings inside a result, as that prices are not unique. */
export const within = (...named) =>
  named.flatMap(([name, part]) => (part?.warnings ?? []).map((text) => `${name}: ${text}`));
