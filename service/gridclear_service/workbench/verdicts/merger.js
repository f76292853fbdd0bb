// A merger's sentence. The direction, and whether it is certain, are the service's.

import { amount, extent, names, price, signed } from "../format.js";
import { isMean, onAverage, partOf } from "../periods/horizon.js";
import { averagePrice } from "../results/figures.js";
import { STRATEGIES } from "../strategies.js";
import { PROVEN, SEARCHED, span, statusHours, underLimit } from "./sureness.js";

const DOUBTS = {
  uncertain: { badge: "Direction uncertain", tone: "unsure" },
  unknown: { badge: "Direction unknown", tone: "unsure" },
};
const NOT_CERTAIN = { badge: "Not certain", tone: "unsure" };

export const modelName = (id) => (id === "cournot" ? "Cournot" : STRATEGIES[id].phrase);
export const rangeOf = (row, when) => ({ low: row[`low_${when}`], high: row[`high_${when}`] });

const between = (ends) => [...new Set(ends)].join(" to ");
export const changeSpan = (row) =>
  between([row.least_price_change, row.greatest_price_change].map((change) => signed(change, price)));

const gamesOf = ({ equilibria }) => equilibria.find(({ id }) => id === "network");

/** Before and after, under the request's strategy. A stored result may be older than its ranges. */
export function mergerRanges(merger, periods) {
  return ["before", "after"].map((when) => {
    const found = gamesOf(merger)?.[when].equilibria ?? [];
    const [low, high] = extent(found.map(({ outcome }) => averagePrice(outcome, periods)));
    return merger[`price_range_${when}`] ?? (low > high ? { low: null, high: null } : { low, high });
  });
}

function move({ direction, least_price_change: least, greatest_price_change: greatest }) {
  if (direction === "rises") return `raises the average price by ${between([least, greatest].map(price))}: it is`;
  if (direction === "falls") return `lowers the average price by ${between([-greatest, -least].map(price))}: it is`;
  if (direction === "unchanged") return "leaves the average price unchanged: it is";
  if (direction !== "uncertain") return "has no known direction: the average price is";
  const [mayFall, mayRise] = [least === null || least < -0.005, greatest === null || greatest > 0.005];
  const way = mayFall === mayRise ? "may raise or lower" : `may or may not ${mayRise ? "raise" : "lower"}`;
  return `${way} the average price, which is`;
}

const beforeAndAfter = (before, after) => `${span(before)} before and ${span(after)} after`;
const pricesUnder = (row) =>
  `${row.direction === "unknown" ? "not known" : beforeAndAfter(rangeOf(row, "before"), rangeOf(row, "after"))} under ${modelName(row.id)}`;

function concentration({ guideline }, periods) {
  const judged = guideline.filter(({ exceeds }) => exceeds !== null);
  const over = judged.filter(({ exceeds }) => exceeds);
  const [first] = over.length ? over : judged;
  return (
    first &&
    `${first.id} HHI goes from ${amount(first.hhi_before)} to ${amount(first.hhi_after)}${onAverage(periods)}, and the merger is ${over.length ? "over" : "within"} the thresholds`
  );
}

export function mergerFinding(merger, competitive, periods) {
  const { id, direction, certain, models } = merger;
  const games = gamesOf(merger);
  const both = games ? [games.before, games.after] : [];
  const statuses = both.map(({ status }) => status);
  const tally =
    periods &&
    statuses.some((status) => status !== "equilibrium") &&
    `before the merger there is ${statusHours(games.before, periods)}, and after it ${statusHours(games.after, periods)}`;
  const sentence = (...clauses) => clauses.filter(Boolean).join("; ");
  const hhi = models && concentration(merger, periods);
  const ranges = mergerRanges(merger, periods);
  const known = models?.filter((row) => row.direction !== "unknown");
  if (models ? !known.length : ranges.some(({ low }) => low === null)) {
    const text = `The effect of merging ${id} is not known, because an equilibrium before or after it was not found`;
    return { text: sentence(text, tally, hhi), badge: "No equilibrium found", tone: "failed" };
  }

  const truth = `(true bids give ${price(averagePrice(competitive, periods))})`;
  const caveats = [
    statuses.includes("local_equilibrium") && "at least one equilibrium is only local",
    statuses.some((status) => ["mixed_equilibrium", "correlated_equilibrium"].includes(status)) &&
      "some figures are expectations over random bids",
  ];
  if (!models) {
    const text = `On merging ${id}, the average price in equilibrium is ${beforeAndAfter(...ranges)} ${truth}`;
    const again = "an earlier version stored this result, so run it again for a direction";
    return underLimit(merger, periods, { text: sentence(text, ...caveats, tally, again), ...DOUBTS.unknown });
  }

  const isProven = known.every(({ proof }) => proof === "global");
  const isCapped = (row) => row.id === "cournot" && [row.price_set_by_before, row.price_set_by_after].includes("cap");
  const capped = known.some(isCapped);
  const doubt = DOUBTS[direction];
  const why = isProven ? "other equilibria may give another answer" : "not every equilibrium is proven";
  const sure = certain ? "both ranges are proven and complete" : doubt ? !isProven && why : `that is not certain: ${why}`;
  const text = sentence(
    `With strategic bids both before and after, merging ${id} ${move(merger)} ${models.map(pricesUnder).join(", and ")} ${truth}`,
    isMean(periods) && merger.rises_hours > 0 && `both models give a rise in ${partOf(merger.rises_hours, periods)}`,
    names([sure, ...caveats].filter(Boolean)),
    tally,
    hhi,
    capped && "under Cournot a price is at the cap",
  );
  // A price that a limit sets is the first thing to know, so that label comes before the direction's.
  const verdict = underLimit(merger, periods, { text, ...PROVEN });
  if (verdict.tone !== "sure") return isProven ? verdict : { ...verdict, ...(doubt ?? SEARCHED) };
  if (!certain) return { ...verdict, ...(doubt ?? (isProven ? NOT_CERTAIN : SEARCHED)) };
  return capped ? { ...verdict, badge: "Set by the cap", tone: "unsure" } : verdict;
}
