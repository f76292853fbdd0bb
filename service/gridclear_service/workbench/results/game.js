// Supply-function and Cournot games.

import { axis, chart, hover, SERIES, SYMBOLS } from "../charts/chart.js";
import { bars, pricesByBus } from "../charts/compare.js";
import { supplyAndDemand } from "../charts/curves.js";
import { meritOrder } from "../charts/merit_order.js";
import { networks } from "../charts/network.js";
import { el, fill, labelled, select } from "../dom.js";
import { heading, names, number, price } from "../format.js";
import { isMean, meanNote, moneySpan } from "../periods/horizon.js";
import { bidsChart, netPositions } from "./bids.js";
import { averagePrice, changeTiles } from "./figures.js";
import { listing } from "./listing.js";
import { priceSetters, SETTERS, span } from "./ranges.js";

const LEAST_REGRET = 1e-4;

export function gameView(result, request) {
  const found = result.equilibria.length ? result.equilibria : [result.closest].filter(Boolean);
  if (!found.length) return null;
  const doubt = { not_found: "Closest attempt", local_equilibrium: "Local equilibrium" }[result.status];
  const name = doubt && new Set(result.series?.status).size > 1 ? "Strategic bids" : (doubt ?? "Equilibrium");
  const view = el("div.contents");
  const show = (index) => fill(view, profileView(name, found[index], result, request?.market));
  const paid = ({ outcome }) => price(averagePrice(outcome, result.periods));
  const choices = found.map((each, index) => [
    index,
    [`${index + 1} of ${found.length}`, paid(each), names(priceSetters(each))].filter(Boolean).join(" · "),
  ]);
  const setters = [["Price setter", (each) => names(priceSetters(each)) || "none: all offer at cost"]];
  const list = listing("Equilibria found", "", found, [
    ["Equilibrium", (_, index) => number(index + 1)],
    ["Average price", paid],
    ...(found[0].price_setters ? setters : []),
    ["Limited by", (each) => SETTERS[each.price_set_by] ?? "–"],
  ]);
  const choice = el("div.controls", labelled("Equilibrium shown", select(choices, 0, show)));
  return [found.length > 1 && [list, choice], show(0)];
}

function rangeTile({ price_range: range, price_set_by: setter }) {
  return range?.low != null && ["Price range", span(range), setter && `of those found; set by ${SETTERS[setter]}`];
}

const tradersOf = ({ offers, bids, storage = [] }) => [...offers, ...bids, ...storage];

function profileView(name, { players, units, outcome, support }, result, market) {
  const { competitive, rounds, periods } = result;
  const outcomes = [
    ["True bids", competitive],
    [support ? `${name}, expected` : name, outcome],
  ];
  const earned = new Map();
  for (const { owner, surplus } of tradersOf(competitive)) earned.set(owner, (earned.get(owner) ?? 0) + surplus);
  const profits = [
    { name: "True bids", values: players.map((each) => each.competitive_profit ?? earned.get(each.id)) },
    { name: outcomes[1][0], values: players.map(({ profit }) => profit) },
  ];
  return [
    changeTiles(outcome, competitive, periods, rangeTile(result)),
    networks(
      market,
      outcomes.map(([when, each]) => [`${when}: prices on the network`, each]),
      periods,
    ),
    pricesByBus(outcomes, periods),
    bars(
      "Profit by player",
      `True bids are offers at cost.${players.some(({ contract_payoff: payoff }) => payoff) ? " What contracts pay is left out." : ""}`,
      players.map(({ id }) => id),
      profits,
      `Profit ${moneySpan(periods)}`,
    ),
    "conjecture" in result
      ? quantities(units, competitive, outcomes[1][0], periods)
      : bidsChart(players, units, periods, Boolean(support)),
    netPositions(players, periods),
    rounds?.length > 0 && regretByRound(rounds),
    // The mean of several dispatches lies on nobody's curve.
    (!support || isMean(periods)) && [
      meritOrder(market, outcome, periods, { title: `${name}: who runs, in order of true cost`, isStrategic: true }),
      supplyAndDemand(market, outcome, periods, `${name}, on the true curves`),
    ],
  ];
}

function quantities(units, competitive, name, periods) {
  const ids = units.map(({ id }) => id);
  const before = new Map(tradersOf(competitive).map(({ id, mw }) => [id, mw]));
  return bars(
    "Quantities",
    `What each unit trades.${competitive.storage?.length ? " A store's MW are its discharge less its charge." : ""}${meanNote(periods)}`,
    ids,
    [
      { name: "True bids", values: ids.map((id) => before.get(id)) },
      { name, values: units.map(({ mw }) => mw) },
    ],
    "MW",
  );
}

function regretByRound(rounds) {
  const stages = [...new Set(rounds.map(({ stage }) => stage))];
  const points = (some) => ({
    x: some.map(({ round }) => round),
    y: some.map(({ max_regret: regret }) => Math.max(regret, LEAST_REGRET)),
  });
  const traces = stages.map((stage, place) => {
    const own = rounds.filter((round) => round.stage === stage);
    const marker = {
      color: SERIES[place % SERIES.length],
      symbol: SYMBOLS[place % SYMBOLS.length],
      size: rounds.length > 40 ? 5 : 9,
    };
    return {
      name: heading(stage),
      mode: "markers",
      ...points(own),
      marker,
      ...hover(own.map((each) => `Round ${each.round}: ${number(each.max_regret)}`)),
    };
  });
  const path = {
    mode: "lines",
    ...points(rounds),
    line: { color: "#c5ced6", width: 1.5 },
    showlegend: false,
    hoverinfo: "skip",
  };
  const layout = {
    xaxis: axis("Round of the search", { dtick: Math.ceil(rounds.length / 5) }),
    yaxis: axis("Gain an hour", { type: "log", dtick: 1, exponentformat: "none" }),
    showlegend: true,
  };
  return chart(
    "Regret by round",
    `Regret is the most that any player could still gain by changing its own bids; near 0 is an equilibrium. It is drawn no lower than ${LEAST_REGRET}, and leaps where the search starts again.`,
    [path, ...traces],
    layout,
  );
}
