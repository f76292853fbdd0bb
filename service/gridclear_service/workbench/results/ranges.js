// The ranges of prices that games and mergers give, and what sets them.

import { extent, price, signed } from "../format.js";
import { STRATEGIES } from "../strategies.js";
import { averagePrice } from "./figures.js";

export const SETTERS = { competition: "competition", bound: "a bound", cap: "the cap" };

const between = (ends) => [...new Set(ends)].join(" to ");

export const span = ({ low, high }) => (low == null ? price(low) : between([low, high].map(price)));
export const rangeOf = (row, when) => ({ low: row[`low_${when}`], high: row[`high_${when}`] });
export const changeSpan = (row) =>
  between([row.least_price_change, row.greatest_price_change].map((change) => signed(change, price)));

export const modelName = (id) => (id === "cournot" ? "Cournot" : STRATEGIES[id].phrase);

/** From the players, since one period of a result has no `price_setters`. */
export const priceSetters = ({ players }) => players.filter((player) => player.sets_price).map(({ id }) => id);

/** Before and after, under the request's strategy. A stored result may be older than its ranges. */
export function mergerRanges(merger, periods) {
  const games = merger.equilibria.find(({ id }) => id === "network");
  return ["before", "after"].map((when) => {
    const found = games?.[when].equilibria ?? [];
    const [low, high] = extent(found.map(({ outcome }) => averagePrice(outcome, periods)));
    return merger[`price_range_${when}`] ?? (low > high ? { low: null, high: null } : { low, high });
  });
}
