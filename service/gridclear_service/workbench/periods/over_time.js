// Each study's charts over time.

import { COLOURS } from "../charts/chart.js";
import { whoIsOn } from "../charts/commitment.js";
import { dispatch, prices, reserves, storage } from "../charts/operation.js";
import { lines, strips } from "../charts/steps.js";
import { averagePrices } from "../results/figures.js";
import { publishedOverTime } from "../results/published.js";

// Each is [value, name, colour], from the best to the worst.
const GAME_STATUSES = [
  ["equilibrium", "Equilibrium", COLOURS.green],
  ["mixed_equilibrium", "Mixed", COLOURS.sky],
  ["correlated_equilibrium", "Correlated", COLOURS.blue],
  ["local_equilibrium", "Local only", COLOURS.orange],
  ["not_found", "None found", COLOURS.red],
];
const CONDUCT_STATUSES = [
  ["profitable", "Can gain", COLOURS.orange],
  ["timed_out", "Time ran out", COLOURS.grey],
  ["failed", "Failed", COLOURS.ink],
  ["cannot_clear", "Market cannot clear", COLOURS.red],
];

/** `whose` tells the clearing from the study's others. */
const clearing = (timeline, outcome, whose = "", market = null) => [
  prices(timeline, outcome, whose),
  dispatch(timeline, outcome, whose),
  whoIsOn(timeline, outcome, whose, market),
  storage(timeline, outcome),
  reserves(timeline, outcome),
];

const paid = (timeline, name, outcome, colour) => ({ name, colour, values: averagePrices(outcome, timeline.periods) });
const comparison = (timeline, series) =>
  lines(timeline, "Average price over time", "What demand pays for each MWh.", series, "Price per MWh");
const outcomeOf = (game) => (game.equilibria[0] ?? game.closest).outcome;

/** A period whose bids are no equilibrium must not pass for one, so it is on a dotted line of its own. */
function strategic(timeline, name, outcome, statuses, colour) {
  const { values } = paid(timeline, name, outcome);
  const doubts = { local_equilibrium: "local only", not_found: "closest attempt" };
  return Object.entries({ "": "", ...doubts })
    .map(([, doubt], place) => ({
      name: doubt ? `${name}: ${doubt}` : name,
      colour,
      dash: ["solid", "dash", "dot"][place],
      values: values.map((value, index) => ((doubts[statuses[index]] ?? "") === doubt ? value : null)),
    }))
    .filter((each) => each.values.some((value) => value !== null));
}

/** Under held bids, and in Cournot over coupled periods, a regret is for the whole horizon and has no series. */
function statusStrips(timeline, games) {
  const [[, first]] = games;
  const [player] = (first.equilibria[0] ?? first.closest).players;
  const caption =
    player?.series && !player.series.regret
      ? "One game spans all the periods, so they share its status and its regrets."
      : "Each period is a game of its own. In an equilibrium, no firm gains by changing its bids alone.";
  const rows = games.map(([name, { series }]) => ({ name, values: series.status }));
  return strips(timeline, "Status over time", caption, rows, GAME_STATUSES);
}

function game(timeline, result) {
  const [outcome, statuses] = [outcomeOf(result), result.series.status];
  const [byBus, ...rest] = clearing(timeline, outcome, " under strategic bids");
  return [
    comparison(timeline, [
      paid(timeline, "True bids", result.competitive, COLOURS.grey),
      ...strategic(timeline, "Strategic bids", outcome, statuses, COLOURS.blue),
    ]),
    statusStrips(timeline, [["Game", result]]),
    outcome.buses.length > 1 && byBus,
    rest,
  ];
}

function merger(timeline, games, competitive) {
  const both = [
    ["Before", games.before, COLOURS.blue],
    ["After", games.after, COLOURS.orange],
  ];
  return [
    comparison(timeline, [
      paid(timeline, "True bids", competitive, COLOURS.grey),
      ...both.flatMap(([name, each, colour]) => strategic(timeline, name, outcomeOf(each), each.series.status, colour)),
    ]),
    statusStrips(timeline, both),
  ];
}

const statusesOf = ({ series }) => series.status;

function marketPower(timeline, result) {
  const byOwner = (title, caption, part, valuesOf, kinds) =>
    part?.owners.length > 0 &&
    strips(
      timeline,
      title,
      caption,
      part.owners.map((owner) => ({ name: owner.id, values: valuesOf(owner) })),
      kinds,
    );
  const games = result.merger?.equilibria.find(({ id }) => id === "network");
  const { observed } = result;
  const isPivotal = ({ series }) => series.pivotal;
  const pivotal = [[true, "Pivotal", COLOURS.red]];
  return [
    games && merger(timeline, games, result.competitive),
    observed && observedPrices(timeline, observed),
    byOwner("Who sets the price when", "The periods in which an owner's offer is at the margin.", observed, ({ series }) => series.sets_price, [[true, "Sets it", COLOURS.blue]]),
    byOwner("Who is pivotal when", "Demand cannot be met without them.", result.structure, isPivotal, pivotal),
    byOwner("When changing bids pays", "For each owner alone, while its rivals keep their bids.", result.financial, statusesOf, CONDUCT_STATUSES),
    byOwner("When withholding capacity pays", "For each owner alone, by offering fewer MW.", result.physical, statusesOf, CONDUCT_STATUSES),
    clearing(timeline, result.competitive, observed ? " as offered" : " under true bids"),
  ];
}

function observedPrices(timeline, { series }) {
  const isMitigated = series.mitigated_price.some((value, index) => value !== series.price[index]);
  const drawn = [
    { name: "At references", values: series.reference_price, colour: COLOURS.grey },
    isMitigated && { name: "Mitigated", values: series.mitigated_price, colour: COLOURS.green },
    { name: "As offered", values: series.price, colour: COLOURS.orange },
  ];
  const caption = "References are the plants' estimated costs. Mitigation puts them in place of offers that fail the tests.";
  return lines(timeline, "Prices beside the references", caption, drawn.filter(Boolean), "Price per MWh");
}

function bestResponse(timeline, { series, outcome }) {
  const values = series.gain.map((gain, index) => (gain === null ? null : gain / timeline.periods[index].hours));
  return [
    lines(timeline, "Gain over time", "What the best response adds to its profit.", [{ name: "Gain an hour", values }], "Gain an hour"),
    clearing(timeline, outcome, " after the response"),
  ];
}

function mitigation(timeline, { competitive, oligopoly, mitigated, announced, series }) {
  const states = series.withholding_detected.map((isSeen, index) => (isSeen ? series.deterred[index] : null));
  const kinds = [
    [true, "Deterred", COLOURS.green],
    [false, "Still pays", COLOURS.red],
  ];
  return [
    comparison(timeline, [
      paid(timeline, "True bids", competitive.outcome, COLOURS.grey),
      paid(timeline, "As offered", oligopoly.outcome, COLOURS.orange),
      paid(timeline, "Curtailed", mitigated.outcome, COLOURS.blue),
      ...strategic(timeline, "Rule announced", announced.outcome, announced.series.status, COLOURS.green),
    ]),
    strips(timeline, "Withholding over time", "Where firms withhold, whether curtailment takes away the gain.", [{ name: "Firms", values: states }], kinds),
    clearing(timeline, mitigated.outcome, " after curtailment"),
  ];
}

export const OVER_TIME = {
  clear: (timeline, result, market) => [
    publishedOverTime(timeline, result.published_prices),
    clearing(timeline, result, "", market),
  ],
  supply_function: game,
  cournot: game,
  best_response: bestResponse,
  market_power: marketPower,
  mitigation,
};
