// What sets the prices of one hour or period.

import { hasChoices } from "../choices.js";
import { names } from "../format.js";
import { items } from "../lists.js";
import { isTied, segmentsOf, withResults } from "./stacks.js";

const LEAST_MW = 1e-4;
const MOST_NAMED = 4;

/** Whether it could trade both a little more and a little less at its bus's price. */
function isMarginal({ curve, mw, price, min_mw: least, max_mw: most }) {
  const [low, high] = [mw - LEAST_MW, mw + LEAST_MW];
  if (price === null || low < (least ?? 0) || high > (most ?? Infinity)) return false;
  // Below 0 MW the first price holds.
  const near = (at) => segmentsOf(curve, Math.max(at, 0), Math.max(at, 0) + LEAST_MW / 2);
  const sides = [near(low), near(mw + LEAST_MW / 2)];
  const slack = 0.002 + 1e-6 * Math.abs(price);
  const isAtPrice = ({ from, to }) => Math.abs(from - price) <= slack + 3 * Math.abs(to - from);
  return sides.every((side) => side.length > 0 && side.every(isAtPrice));
}

function otherCauses(market, { storage = [] }) {
  const causes = [
    hasChoices(market) && "on/off choices",
    items(market.offers).some(isTied) && "ramps, energy limits or reserves",
    storage.length > 0 && "storage",
  ].filter(Boolean);
  return causes.length
    ? `The price may come from ${causes.join(", or from ")}.`
    : "Demand ends at the edge of a step, or a limit binds there.";
}

/** The marginal `offers`, the largest first, and a `sentence` on them and on whatever else sets a price. */
export function marginOf(market, outcome, isStrategic) {
  const [offers, bids] = ["offers", "bids"].map((side) =>
    withResults(market[side], outcome[side])
      .filter(isMarginal)
      .sort((a, b) => b.mw - a.mw),
  );
  const listed = (units, name = ({ id }) => id) => names(units.map(name), MOST_NAMED);
  const described = ({ id, owner, technology }) => {
    const about = [technology, owner !== id && owner].filter(Boolean);
    return about.length ? `${id} (${about.join(", ")})` : id;
  };
  const { price_cap: cap, price_floor: floor, elastic_loads: elastic } = market.rules ?? {};
  const isReached = (limit) =>
    limit != null && outcome.buses.some(({ price }) => price !== null && Math.abs(price - limit) < 0.002);
  const isCut = (units, key) => units.some((unit) => Math.abs(unit[key]) > LEAST_MW);
  const where = outcome.buses.length > 1 ? " where that happens" : "";
  const price = outcome.buses.length > 1 ? "the price at its bus" : "the price";
  const demand = [
    isReached(cap) &&
      isCut([...outcome.loads, ...outcome.bids], "shed_mw") &&
      `Supply falls short, so the price cap sets the price${where}.`,
    isReached(floor) &&
      (isCut(outcome.offers, "curtailed_mw") || isCut(outcome.loads, "shed_mw")) &&
      `Output is curtailed, so the price floor sets the price${where}.`,
    !isStrategic &&
      !offers.length &&
      bids.length > 0 &&
      `Demand sets the price: ${listed(bids)} ${bids.length > 1 ? "are" : "is"} partly served.`,
  ].filter(Boolean);
  const responds = elastic?.elasticity && outcome.loads.some(({ mw }) => mw > LEAST_MW);

  const parts = [];
  if (offers.length) {
    const [noun, each] = offers.length > 1 ? ["units", "Each"] : ["unit", "It"];
    parts.push(`Marginal ${noun}: ${listed(offers, offers.length > 2 ? undefined : described)}.`);
    parts.push(`${each} runs in part, and its next MW ${isStrategic ? "costs" : "is offered at"} ${price}.`);
    if (isStrategic) parts.push("Units that bid above cost may be at the margin too.");
  } else if (isStrategic) {
    parts.push("No unit runs in part at a price equal to its true cost.");
  } else {
    parts.push(`No offer is marginal: none runs in part at ${price}.`);
    if (!demand.length) parts.push(responds ? "Demand, which responds to the price, sets it." : otherCauses(market, outcome));
  }
  return { offers, sentence: [...parts, ...demand].join(" ") };
}
