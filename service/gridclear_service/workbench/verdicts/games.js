import { amount, ceiling, extent, names, percent, price } from "../format.js";
import { averagePrice } from "../results/figures.js";
import { PROVEN, SEARCHED, SEVERAL, isRange, span, underLimit, within } from "./sureness.js";

function priceMove(outcome, base) {
  const [now, was] = [averagePrice(outcome), averagePrice(base)];
  if (now === null || was === null) return "no average price to compare";
  if (price(now) === price(was)) return `an average price of ${price(now)}, as under true bids`;
  const gap = was > 0 ? percent(Math.abs(now - was) / was) : price(Math.abs(now - was));
  return `an average price of ${price(now)}, ${gap} ${now > was ? "above" : "below"} the competitive ${price(was)}`;
}

const isProven = ({ players }) => players.every(({ proof, regret }) => proof === "global" && regret !== null);
const KINDS = {
  equilibrium: "An equilibrium",
  mixed_equilibrium: "A mixed equilibrium",
  correlated_equilibrium: "A coarse correlated equilibrium",
};

export function game(result) {
  const { status, equilibria, competitive } = result;
  const found = equilibria[0] ?? result.closest;
  const inner = within(["True bids", competitive], ["Strategic bids", found?.outcome]);
  const players = found?.players ?? [];
  const worst = players.filter(({ regret }) => regret !== null).sort((a, b) => b.regret - a.regret)[0];
  const gain = worst && `${worst.id} can still gain ${amount(worst.regret)} an hour`;
  if (status === "not_found") {
    const text = `No equilibrium was found, though one may exist: what follows is only the closest attempt${gain ? `, where ${gain}` : ""}`;
    return { text, badge: "No equilibrium found", tone: "failed", inner };
  }
  const move = priceMove(found.outcome, competitive);
  if (status === "local_equilibrium") {
    return {
      text: `Only a local equilibrium was found, with ${move}${gain ? `: ${gain} by a large change` : ""}`,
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
  let sure = `it is proven that no player can gain more than ${ceiling(bound)} an hour ${how}${given}`;
  if (players.some(({ regret }) => regret === null)) sure = "not every player's regret was checked";
  else if (!isProven(found))
    sure = `a search found no player that gains more than ${ceiling(worst.regret)} an hour ${how}${given}, but that is not proven`;
  const range = isRange(result.price_range) ? `; those found run from ${span(result.price_range)}` : "";
  const text = `${KINDS[status]}${among} has ${status === "equilibrium" ? "" : "in expectation "}${move}${range}; ${sure}`;
  const sureness = isProven(found) ? PROVEN : SEARCHED;
  const verdict = underLimit(result.price_set_by, { text, ...sureness, inner });
  return range && verdict.tone === "sure" ? { ...verdict, ...SEVERAL } : verdict;
}

export function bestResponse({ gain, proof, congested_lines: lines, outcome, price_set_by: setter }, request) {
  const owner = request?.player.id ?? "This owner";
  const congesting = lines.length ? `, by congesting ${names(lines)}` : "";
  const inner = within(["After the response", outcome]);
  if (proof === "global") {
    const text =
      gain < 0.005
        ? `${owner} cannot gain: it is proven that no bid within its bounds earns more`
        : `${owner} can gain ${amount(gain)} an hour${congesting}; it is proven that no bid within its bounds earns more`;
    return underLimit(setter, { text, ...PROVEN, inner });
  }
  const text =
    gain < 0.005
      ? `${owner} has no better bid that a search could find, but one may exist`
      : `${owner} can gain at least ${amount(gain)} an hour${congesting}; a better bid may exist`;
  return underLimit(setter, { text, ...SEARCHED, inner });
}
