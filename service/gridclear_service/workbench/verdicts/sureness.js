// What the sentences of several studies share.

import { names, price } from "../format.js";
import { duration, hoursWhere, isMean, partOf } from "../periods/horizon.js";

export const PROVEN = { badge: "Proven", tone: "sure" };
export const SEARCHED = { badge: "Found, not proven", tone: "unsure" };

export const SETTERS = { competition: "competition", bound: "a bound", cap: "the cap" };

const LIMITS = {
  bound: { clause: "a bound on the bids, not competition, sets the price", badge: "Set by a bound", tone: "unsure" },
  cap: { clause: "the price cap, not competition, sets the price", badge: "Set by the cap", tone: "unsure" },
};

/** A proof holds within the limits. Where one of them sets the price, the sentence and the badge say so. */
export function underLimit(found, periods, verdict) {
  if (!Object.hasOwn(LIMITS, found?.price_set_by)) return verdict;
  const { clause: always, ...sureness } = LIMITS[found.price_set_by];
  const setters = found.series?.price_set_by;
  const timed = ([setter, limit]) => {
    const hours = hoursWhere(periods, (index) => setters[index] === setter);
    return hours ? [`${limit.clause} in ${partOf(hours, periods)}`] : [];
  };
  const clause = !isMean(periods)
    ? always
    : setters
      ? Object.entries(LIMITS).flatMap(timed).join(", and ")
      : `${always} in at least one period`;
  return { ...verdict, text: `${verdict.text}; ${clause}`, ...(verdict.tone === "sure" ? sureness : {}) };
}

const STATUSES = {
  equilibrium: "a pure equilibrium",
  mixed_equilibrium: "a mixed equilibrium",
  correlated_equilibrium: "a coarse correlated equilibrium",
  local_equilibrium: "only a local equilibrium",
  not_found: "none found",
};

/** "a pure equilibrium in 20 of 24 hours and none found in 4 hours" */
export function statusHours(game, periods) {
  const seen = Object.entries(STATUSES).filter(([status]) => game[`${status}_hours`] > 0);
  const time = (hours, place) => (place ? duration(hours) : partOf(hours, periods));
  return names(
    seen.map(([status, name], place) => `${name} in ${time(game[`${status}_hours`], place)}`),
    seen.length,
  );
}

export const isRange = (range) => range?.low != null && price(range.low) !== price(range.high);
export const span = (range) => (isRange(range) ? `${price(range.low)} to ${price(range.high)}` : price(range.low));
export const SEVERAL = { badge: "Several equilibria", tone: "unsure" };

/** The warnings of the clearings inside a result, as that prices are not unique. */
export const within = (...named) =>
  named.flatMap(([name, part]) => (part?.warnings ?? []).map((text) => `${name}: ${text}`));
