// The sentence above a result. It may claim only what status, proof and timed_out support.

import { gapText, hasSchedule } from "../choices.js";
import { amount, count, extent, names, number, price } from "../format.js";
import { duration, hoursIn, hoursWhere, isMean, onAverage, partOf } from "../periods/horizon.js";
import { outlineOf } from "../results/sweep.js";
import { bestResponse, game } from "./games.js";
import { marketPower } from "./market_power.js";
import { SEARCHED, within } from "./sureness.js";

const ASSESSORS = {
  clear,
  supply_function: game,
  cournot: game,
  best_response: bestResponse,
  market_power: marketPower,
  mitigation,
  auction,
  sweep,
};

/** {sentence, badge, tone, warnings} */
export function verdictOf(model, result, request) {
  const { text, badge, tone, inner = [] } = ASSESSORS[model](result, request);
  const warnings = [...new Set([...(result.warnings ?? []), ...inner])];
  const cut = result.timed_out ? "; time ran out, so a longer run may differ" : "";
  const see = warnings.length ? ` (see the ${warnings.length === 1 ? "warning" : `${warnings.length} warnings`})` : "";
  const sureness = result.timed_out && tone !== "failed" ? { badge: "Time ran out", tone: "unsure" } : { badge, tone };
  return { sentence: `${text}${cut}${see}.`, warnings, ...sureness };
}

/** Null stands for a gap that is not proven. */
function scheduleText({ totals: { gap, make_whole: makeWhole } }) {
  const bound = gap === null ? null : gapText(gap);
  const quality = { null: "is not proven to be near the best", "0%": "is proven the best" }[bound];
  const owed = makeWhole > 0.005 ? `, and needs ${amount(makeWhole)} of make-whole payments` : "";
  return `; the schedule ${quality ?? `is proven within ${bound} of the best`}${owed}`;
}

function clear(result) {
  const { buses, lines, links = [], interfaces = [], contingencies = [], reserves = [] } = result;
  const { loads, bids, periods, rolling, warnings } = result;
  const prices = buses.map((bus) => bus.series?.price ?? [bus.price]);
  const [low, high] = extent(prices.flatMap(extent));
  const lasting = (hours) => (isMean(periods) ? ` for ${duration(hours ?? hoursIn(periods))}` : "");
  const full = (noun, list) =>
    list.filter(({ congested }) => congested).map((each) => [`${noun} ${each.id}`, each.congested_hours]);
  const congested = [
    ...full("line", lines),
    ...full("link", links),
    ...full("interface", interfaces),
    ...contingencies.map((each) => [`line ${each.line} (after outage ${each.contingency})`, each.listed_hours]),
  ];
  const shed = hoursIn(periods) * [...loads, ...bids].reduce((total, each) => total + Math.max(each.shed_mw, 0), 0);
  const short = reserves.filter((each) => (each.series?.short_mw ?? [each.short_mw]).some((mw) => mw > 0.005));
  const market = periods ? `Over ${duration(hoursIn(periods))} the market` : "The market";
  let text =
    price(low) === price(high)
      ? `${market} clears at ${price(low)} per MWh`
      : `${market} clears at prices from ${price(low)} to ${price(high)} per MWh`;
  if (low > high) text = `${market} balances, but nothing in it sets a price`;
  else if (prices.some((each) => each.includes(null))) text += " where a price exists";
  if (congested.length > 3)
    text += `, with ${count(congested.length, "limit")} binding${isMean(periods) ? " at some time" : ""}`;
  else if (congested.length && isMean(periods))
    text += `, with ${names(congested.map(([name, hours], place) => `${name}${place ? "" : " congested"}${lasting(hours)}`))}`;
  else if (congested.length) text += `, with ${names(congested.map(([name]) => name))} congested`;
  if (shed > 0.005) text += `, and ${amount(shed)} ${periods ? "MWh" : "MW"} of demand is shed`;
  if (short.length)
    text += `; too little is held${isMean(periods) ? " at times" : ""} for ${names(short.map(({ id }) => `reserve ${id}`))}`;
  if (hasSchedule(result)) text += scheduleText(result);
  if (rolling) text += `; it was cleared in ${count(rolling.windows, "rolling window")}`;
  return {
    text,
    badge: warnings.length ? "Cleared, with warnings" : "Cleared",
    tone: warnings.length ? "unsure" : "sure",
  };
}

function mitigation(result) {
  const { curtailed_mw: curtailed, required_mw: required, oligopoly, mitigated, periods, series } = result;
  const during = (test) => (isMean(periods) ? ` in ${partOf(hoursWhere(periods, test), periods)}` : "");
  const inner = within(
    ["True bids", result.competitive.outcome],
    ["As offered", oligopoly.outcome],
    ["After curtailment", mitigated.outcome],
  );
  const unsettled =
    result.announced.status === "equilibrium"
      ? ""
      : `; no equilibrium was found for the rule announced beforehand${during((index) => result.announced.series.status[index] !== "equilibrium")}`;
  const move = `Curtailing ${amount(curtailed)} MW${onAverage(periods)} moves the average price from ${price(oligopoly.average_price)} to ${price(mitigated.average_price)}`;
  if (!result.withholding_detected) {
    return {
      text: `No firm offers less than its competitive output${curtailed ? `; ${move.replace("C", "c")}` : ", so nothing is curtailed"}${unsettled}`,
      badge: "No withholding",
      tone: "plain",
      inner,
    };
  }
  if (result.deterred) {
    const text = curtailed
      ? `${move} and leaves no withholding firm a gain at these offers`
      : "Capacity is withheld, but no withholding firm gains, so nothing is curtailed";
    const seen = isMean(periods)
      ? `; there is withholding${during((index) => series.withholding_detected[index])}`
      : "";
    return { text: text + seen + unsettled, badge: "Deterred", tone: "plain", inner };
  }
  const limit =
    {
      contracted: ", more than the contracts allow",
      consumer_gain: ", but the rule stops before consumers gain over competition",
    }[result.limited_by] ?? "";
  const need =
    required === null
      ? `no curtailment was found that removes the gain${during((index) => series.required_mw[index] === null)}`
      : `removing the gain takes ${amount(required)} MW${onAverage(periods)}${limit}${limit && during((index) => series.limited_by[index] === result.limited_by)}`;
  return {
    text: `${move}, but withholding still pays${during((index) => series.withholding_detected[index] && !series.deterred[index])}: ${need}${unsettled}`,
    badge: "Not deterred",
    tone: "unsure",
    inner,
  };
}

function auction({ status, designs, max_unit_regret: regret }) {
  if (status !== "equilibrium") {
    return {
      text: `No equilibrium was found: these are the closest bids, and a unit can still gain ${number(regret)} by leaving them`,
      badge: "No equilibrium found",
      tone: "failed",
    };
  }
  const paid = (design) => number(designs.find(({ id }) => id === design).average_price);
  const sure = `a dense search, which is not a proof, found no single unit that gains more than ${number(Math.max(Math.ceil(regret * 1e4), 1) / 1e4)} by another bid`;
  return {
    text: `In the symmetric equilibrium buyers expect to pay ${paid("auction")} a unit, against ${paid("competitive")} with bids at cost; ${sure}`,
    ...SEARCHED,
  };
}

function sweep({ rows }, request) {
  const failed = rows.filter(({ error }) => error !== null).length;
  const isDoubtful = ([name, value]) =>
    (/(^|[._])(timed_out|warnings)$/.test(name) && value) ||
    ["not_found", "local_equilibrium", "search", "timed_out"].includes(value);
  const doubtful = rows.filter((row) => Object.entries(row).some(isDoubtful)).length;
  const { figures, main } = outlineOf(rows, request);
  const [low, high] = extent(rows.flatMap((row) => (figures.get(main) ?? []).map((name) => row[name])));
  const found = !main
    ? "there is no figure"
    : number(low) === number(high)
      ? `${main} stays at ${number(low)}`
      : `${main} runs from ${number(low)} to ${number(high)}`;
  const ran = `Over ${count(rows.length, "point")}${failed ? `, of which ${number(failed)} failed` : ""}, ${found}`;
  const doubts = doubtful
    ? `; ${number(doubtful)} ${doubtful === 1 ? "point reports" : "points report"} a warning, a time-out or an unproven answer`
    : "";
  const silent = Object.keys(rows[0] ?? {}).some((name) => /(^|[._])(status|warnings|proof)($|[.])/.test(name))
    ? ""
    : "; the report leaves out how sure each point is";
  const errors = [...new Set(rows.map(({ error }) => error).filter(Boolean))].slice(0, 3);
  return {
    text: ran + doubts + silent,
    badge: failed ? "Some points failed" : "Finished",
    tone: failed || doubtful ? "unsure" : "plain",
    inner: errors,
  };
}
