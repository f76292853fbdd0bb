// What a firm chooses in a bidding game, and which choice suits a market.

import { items } from "./lists.js";

/** What a request without `strategy` means. */
export const DEFAULT_STRATEGY = "unit_multiplier";

export const STRATEGIES = {
  unit_multiplier: { label: "A multiplier for each unit", phrase: "a multiplier for each unit" },
  firm_multiplier: { label: "One multiplier a firm", phrase: "one multiplier a firm" },
  firm_markup: { label: "One markup a firm", phrase: "one markup a firm" },
  free: { label: "Free offers", phrase: "free offers" },
};

const MOST_PLANTS = 2; // of a firm that is no fleet

const inService = (list) => items(list).filter((item) => item.in_service !== false);

function isSloped({ curve }) {
  if (curve?.type === "linear") return curve.slope > 0;
  const points = curve?.type === "points" ? items(curve.points) : [];
  return points.some((point, index) => point.mw > points[index - 1]?.mw && point.price > points[index - 1].price);
}

function hasFleetsOrBlocks(market) {
  const offers = inService(market.offers).filter(({ fringe }) => !fringe);
  const firms = Map.groupBy(offers, ({ owner, id }) => String(owner ?? id));
  return !offers.every(isSloped) || [...firms.values()].some((plants) => plants.length > MOST_PLANTS);
}

const limitsPrices = ({ rules, bids }) =>
  rules?.price_cap != null || Boolean(rules?.elastic_loads?.elasticity) || inService(bids).length > 0;

/** {strategy, reason} */
export function suitedStrategy(market, holdsBids = false) {
  const markup = (reason) => ({ strategy: "firm_markup", reason });
  if (!hasFleetsOrBlocks(market))
    return { strategy: DEFAULT_STRATEGY, reason: "each firm has a plant or two with sloped costs, as in the papers." };
  if (!limitsPrices(market))
    return markup(
      "it has fleets or flat blocks, and nothing limits a pivotal firm's price. Set a price cap or elastic loads under Rules, or a greatest markup.",
    );
  if (holdsBids && items(market.periods).length > 1)
    return markup("it has fleets or flat blocks, and free offers cannot be held through the periods.");
  if (inService(market.network?.lines).length)
    return markup("it has fleets or flat blocks on a network of lines, where a firm's best markup is found exactly.");
  return {
    strategy: "free",
    reason: "it has fleets or flat blocks and no lines, so any plant can withhold and no chosen bound sets the price.",
  };
}
