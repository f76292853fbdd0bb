import { amount, ceiling, extent, names, number, percent, price } from "../format.js";
import { duration, hoursWhere, isMean, moneySpan, partOf } from "../periods/horizon.js";
import { strategyOf } from "../results/bids.js";
import { averagePrice } from "../results/figures.js";
import { PROVEN, SEARCHED, SEVERAL, isRange, span, statusHours, underLimit, within } from "./sureness.js";

function priceMove(outcome, base, periods) {
  const [now, was] = [averagePrice(outcome, periods), averagePrice(base, periods)];
  if (now === null || was === null) return "no average price to compare";
  if (price(now) === price(was)) return `an average price of ${price(now)}, as under true bids`;
  const gap = was > 0 ? percent(Math.abs(now - was) / was) : price(Math.abs(now - was));
  return `an average price of ${price(now)}, ${gap} ${now > was ? "above" : "below"} the competitive ${price(was)}`;
}

/** From the players, since one period of a result has no `price_setters`. */
export const priceSetters = ({ players }) => players.filter((player) => player.sets_price).map(({ id }) => id);

function setterClause(found, periods) {
  if (!found.price_setters) return "";
  const setters = found.players.filter((player) => player.sets_price);
  if (!setters.length) return "; every firm offers at cost";
  const each = isMean(periods)
    ? setters
        .sort((a, b) => b.sets_price_hours - a.sets_price_hours)
        .map(({ id, sets_price_hours: hours }) => `${id} (${duration(hours)})`)
    : priceSetters(found);
  return `; its price ${each.length > 1 ? "setters are" : "setter is"} ${names(each)}`;
}

/** Under Cournot, what a lone player makes of its power. */
function loneGain({ players }, periods) {
  const [{ id, gain }] = players;
  if (players.length > 1 || gain == null) return "";
  return `; ${id} ${gain < -0.005 ? "loses" : "gains"} ${amount(Math.abs(gain))} ${moneySpan(periods)} against taking the price`;
}

const isProven = ({ players }) => players.every(({ proof, regret }) => proof === "global" && regret !== null);
const KINDS = {
  equilibrium: "An equilibrium",
  mixed_equilibrium: "A mixed equilibrium",
  correlated_equilibrium: "A coarse correlated equilibrium",
};

export function game(result) {
  const { status, equilibria, competitive, periods } = result;
  const over = moneySpan(periods);
  const tally = periods ? `; there is ${statusHours(result, periods)}` : "";
  const found = equilibria[0] ?? result.closest;
  const inner = within(["True bids", competitive], ["Strategic bids", found?.outcome]);
  const players = found?.players ?? [];
  const worst = players.filter(({ regret }) => regret !== null).sort((a, b) => b.regret - a.regret)[0];
  const gain = worst && `${worst.id} can still gain ${amount(worst.regret)} ${over}`;
  if (status === "not_found") {
    const isPartial = new Set(result.series?.status).size > 1;
    const when = periods ? ` in ${partOf(result.not_found_hours, periods)}` : "";
    const text = `No equilibrium was found${when}, though one may exist: what follows is${isPartial ? ", for those hours," : ""} only the closest attempt${gain ? `, where ${gain}` : ""}${isPartial ? tally : ""}`;
    return { text, badge: "No equilibrium found", tone: "failed", inner };
  }
  const move = priceMove(found.outcome, competitive, periods);
  if (status === "local_equilibrium") {
    return {
      text: `Only a local equilibrium was found, with ${move}${gain ? `: ${gain} by a large change` : ""}${tally}`,
      badge: "Local only",
      tone: "unsure",
      inner,
    };
  }
  const among = result.continuum
    ? ", one of a continuum,"
    : equilibria.length > 1
      ? `, one of ${equilibria.length} found,`
      : "";
  const how = status === "correlated_equilibrium" ? "by any fixed strategy" : "alone";
  const given =
    result.conjecture === "price_differences_given" && competitive.buses.length > 1
      ? " while it takes price differences between buses as given"
      : "";
  const bound = extent(players.map((player) => player.regret_bound ?? player.regret))[1];
  let sure = `it is proven that no player can gain more than ${ceiling(bound)} ${over} ${how}${given}`;
  if (players.some(({ regret }) => regret === null)) sure = "not every player's regret was checked";
  else if (!isProven(found))
    sure = `a search found no player that gains more than ${ceiling(worst.regret)} ${over} ${how}${given}, but that is not proven`;
  const detail = setterClause(found, periods) + loneGain(found, periods);
  const range = isRange(result.price_range) ? `; those found run from ${span(result.price_range)}` : "";
  const text = `${KINDS[status]}${among} has ${status === "equilibrium" ? "" : "in expectation "}${move}${detail}${range}${tally}; ${sure}`;
  const sureness = isProven(found) ? PROVEN : SEARCHED;
  const verdict = underLimit(result, periods, { text, ...sureness, inner });
  return range && verdict.tone === "sure" ? { ...verdict, ...SEVERAL } : verdict;
}

/** The response in words, where it is one number. */
function responseOf(result) {
  if (result.periods) return "";
  const strategy = strategyOf(result);
  if (strategy === "firm_markup") return ` with a markup of ${price(result.markup)}`;
  if (strategy === "firm_multiplier") return ` with offers at ${number(result.multiplier)} times cost`;
  return result.sets_price ? ` with offers raised as far as ${price(result.offer_price)}` : "";
}

export function bestResponse(result, request) {
  const { gain, proof, congested_lines: lines, outcome, periods } = result;
  const gainful = periods && hoursWhere(periods, (index) => result.series.gain[index] >= 0.005 * periods[index].hours);
  const when = gainful ? `, with a gain in ${partOf(gainful, periods)}` : "";
  const owner = request?.player.id ?? "This owner";
  const how = `${responseOf(result)}${lines.length ? `, by congesting ${names(lines)}` : ""}`;
  const inner = within(["After the response", outcome]);
  if (proof === "global") {
    const text =
      gain < 0.005
        ? `${owner} cannot gain: it is proven that no bid within its bounds earns more`
        : `${owner} can gain ${amount(gain)} ${moneySpan(periods)}${how}${when}; it is proven that no bid within its bounds earns more`;
    return underLimit(result, periods, { text, ...PROVEN, inner });
  }
  const text =
    gain < 0.005
      ? `${owner} has no better bid that a search could find, but one may exist`
      : `${owner} can gain at least ${amount(gain)} ${moneySpan(periods)}${how}${when}; a better bid may exist`;
  return underLimit(result, periods, { text, ...SEARCHED, inner });
}
