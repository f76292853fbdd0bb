// A merger: its prices under both models, its HHI, its variants, and the games behind them.

import { COLOURS } from "../charts/chart.js";
import { bars, pricesByBus } from "../charts/compare.js";
import { networks } from "../charts/network.js";
import { amount, capitalised, number, percent, price, signed } from "../format.js";
import { isMean, meanNote, moneySpan, onAverage, partOf } from "../periods/horizon.js";
import { averagePrice, tiles } from "./figures.js";
import { listing } from "./listing.js";
import { changeSpan, mergerRanges, modelName, rangeOf, SETTERS, span } from "./ranges.js";

const VIEWS = { network: "As given", no_network: "No network" };
const BUYERS = { new_owner: "a new owner", price_takers: "a fringe" };

export function mergerView(merger, competitive, market, periods) {
  const [before, after] = mergerRanges(merger, periods);
  const under = merger.models ? `under ${modelName(merger.models[0].id)}` : "average in equilibrium";
  const { gain } = merger.views.find(({ id }) => id === "network") ?? {};
  return [
    tiles(
      ["Price under true bids", price(averagePrice(competitive, periods)), "average per MWh"],
      ["Price before", span(before), under],
      ["Price after", span(after), under],
      ["The owners' gain", signed(gain, amount), `${moneySpan(periods)}, first equilibria, contract payoffs left out`],
      !merger.guideline && [
        "Capacity HHI after",
        amount(merger.capacity_hhi_after),
        `from ${amount(merger.capacity_hhi_before)}${onAverage(periods)}`,
      ],
    ),
    models(merger.models, periods),
    concentration(merger.guideline, periods),
    sensitivity(merger.sensitivity),
    divestitures(merger.divestitures),
    charts(merger, competitive, market, periods),
  ];
}

function directionOf({ direction, certain }) {
  const isDefinite = !["uncertain", "unknown"].includes(direction);
  return `${capitalised(direction ?? "unknown")}${direction && isDefinite && !certain ? ", not certain" : ""}`;
}

const isLimited = (row) => [row.price_set_by_before, row.price_set_by_after].some((by) => by && by !== "competition");

function setterOf({ price_set_by_before: before, price_set_by_after: after }) {
  const [was, now] = [before, after].map((setter) => SETTERS[setter] ?? "–");
  return was === now ? was : `${was}, then ${now}`;
}

const DIRECTION = [
  ["Direction", directionOf],
  ["Change", changeSpan],
];
const notes = (rows) => (rows?.some(({ detail }) => detail) ? [["Note", ({ detail }) => detail ?? ""]] : []);
const comparison = (rows) => [
  ["Before", (row) => span(rangeOf(row, "before"))],
  ["After", (row) => span(rangeOf(row, "after"))],
  ...DIRECTION,
  ...(rows?.some(isLimited) ? [["Set by", setterOf]] : []),
  ...notes(rows),
];

function models(rows, periods) {
  const hours = isMean(periods) ? [["Rises in", (row) => partOf(row.rises_hours, periods)]] : [];
  return listing("Prices under each model", "The average price per MWh, over the equilibria that were found: bids from which no firm gains by moving alone. Under Cournot, firms choose quantities.", rows, [
    ["Model", ({ id }) => capitalised(modelName(id))],
    ...comparison(rows).toSpliced(4, 0, ...hours),
  ]);
}

const judged = (exceeds) => (exceeds == null ? "–" : exceeds ? "Over" : "Within");

function judgedOnBoth(guideline) {
  const known = guideline.filter(({ exceeds }) => exceeds != null);
  const over = known.filter(({ exceeds }) => exceeds);
  return over.length && over.length < known.length ? `Over by ${over[0].id}` : judged(known[0]?.exceeds);
}

function concentration(rows, periods) {
  const hours = isMean(periods) ? [["Over in", (row) => partOf(row.exceeds_hours ?? 0, periods)]] : [];
  const caption = `HHI is the sum of the owners' squared shares in %, up to 10,000 for a monopoly. Thresholds are in brackets. The merger is over them if the change is, and the HHI after or the share is too. This is a screen, and no legal finding.${meanNote(periods)}`;
  return listing("Concentration", caption, rows, [
    ["Shares of", ({ id }) => capitalised(id)],
    ["HHI before", (row) => amount(row.hhi_before)],
    ["HHI after", (row) => `${amount(row.hhi_after)} (${amount(row.hhi_threshold)})`],
    ["Change", (row) => `${signed(row.hhi_change, amount)} (${signed(row.hhi_change_threshold, amount)})`],
    ["Merged share", (row) => `${percent(row.share)} (${percent(row.share_threshold)})`],
    ["Thresholds", (row) => judged(row.exceeds)],
    ...hours,
  ]);
}

const sensitivity = (rows) =>
  listing("Sensitivity", "The same comparison with other shares of output sold ahead by contract, and other elasticities: the % fall in demand for a 1% rise in price.", rows, [
    ["Contracts", (row) => percent(row.contract_share)],
    ["Elasticity", ({ elasticity }) => (elasticity === null ? "as given" : number(elasticity))],
    ["Model", ({ model }) => capitalised(modelName(model))],
    ...comparison(rows),
  ]);

const divestitures = (rows) =>
  listing("Divestitures", "Sales of plant as a remedy. The change in price is from before the merger to after both it and the sale, over both models.", rows, [
    ["Sale", ({ id }) => id],
    ["To", ({ to, rival }) => rival ?? BUYERS[to]],
    ["MW", (row) => amount(row.capacity_mw)],
    ...DIRECTION,
    ["Capacity HHI", (row) => `${amount(row.capacity_hhi_after)} (${signed(row.capacity_hhi_change, amount)})`],
    ["Thresholds", ({ guideline }) => judgedOnBoth(guideline)],
    ...(rows?.[0]?.models ?? []).map(({ id }, index) => [
      capitalised(modelName(id)),
      (row) => `${directionOf(row.models[index])}; ${span(rangeOf(row.models[index], "after"))} after`,
    ]),
  ]);

function charts({ equilibria, markups }, competitive, market, periods) {
  const games = equilibria.find(({ id }) => id === "network");
  const outcomes = ["before", "after"]
    .filter((when) => games?.[when].equilibria.length)
    .map((when) => [`${when === "before" ? "Before" : "After"} the merger`, games[when].equilibria[0].outcome]);
  if (!outcomes.length) return null;
  const views = equilibria.map(({ id }) => id);
  const series = [
    ["before", "Before", COLOURS.blue],
    ["after", "After", COLOURS.orange],
  ].map(([when, name, colour]) => ({
    name,
    colour,
    values: views.map((view) => markups.find((each) => each.view === view && each.when === when).max_price_rise),
  }));
  return [
    networks(
      market,
      outcomes.map(([when, outcome]) => [`${when}: prices on the network`, outcome]),
      periods,
    ),
    pricesByBus(
      [["True bids", competitive], ...outcomes.map(([name, outcome]) => [name.split(" ")[0], outcome])],
      periods,
      "In the first equilibrium under your strategy, before and after. Others are in the ranges above.",
    ),
    bars(
      "Largest markup at any bus",
      `The equilibrium's price over that of true bids${isMean(periods) ? ", in any period" : ""}.`,
      views.map((view) => VIEWS[view]),
      series,
      "Markup per MWh",
    ),
  ];
}
