// Every offer in order of price, coloured by technology or owner, with what ran told from what did not.

import { el, labelled, select } from "../dom.js";
import { amount, count, extent, price, sum } from "../format.js";
import { isMean } from "../periods/horizon.js";
import { axis, chart, COLOURS, hover, redraw } from "./chart.js";
import { LABEL_SIZE } from "./labels.js";
import { marginOf } from "./marginal.js";
import { stack, stepsOf, withResults } from "./stacks.js";
import { fitted, widthOf } from "./text.js";

const { sky, orange, green, pink, yellow, red, blue, olive, grey, ink } = COLOURS;
const FILLS = [sky, orange, green, pink, yellow, red, blue, olive, "#9d8ad6", "#b5835a"];
const MOST_OUTLINED = 200;
const MOST_CALLED_OUT = 3;
const [LEAST_UPRIGHT_PX, LEAST_LEVEL_PX] = [15, 110];
const GROUPINGS = {
  technology: { label: "Technology", others: ["other technology", "other technologies"] },
  owner: { label: "Owner", others: ["other owner"] },
};

let preferred = "technology"; // it holds from period to period, and from run to run

/** With periods, `market` and `outcome` are of one. If `isStrategic`, the prices came from other bids than these. */
export function meritOrder(market, outcome, periods, { title = "Merit order", isStrategic = false } = {}) {
  if (!market) return null;
  if (isMean(periods)) return el("p.hint", "Pick a period to see its merit order.");
  const offers = withResults(market.offers, outcome.offers);
  const output = sum(offers.map(({ mw }) => Math.max(mw, 0)));
  const consumed = output - sum(offers.map(({ mw }) => mw));
  const { steps, segments } = stepsOf(offers, Math.max(output, 1));
  if (!steps.length) return null;

  const prices = extent(outcome.buses.map((bus) => bus.price));
  const margin = marginOf(market, outcome, isStrategic);
  const lastRun = new Map(steps.filter(({ isRun }) => isRun).map((step) => [step.offer.id, step]));
  const marks = margin.offers.filter(({ id }) => lastRun.has(id)).map((offer) => ({ offer, x: lastRun.get(offer.id).end }));
  const view = viewOf(steps, output, prices);
  const isSloped = segments.some(({ from, to }) => to - from > 1e-6);
  const always = [
    isSloped && { name: "Exact supply curve", mode: "lines", ...stack(segments, 1), line: { color: "#566573", width: 1 } },
    ...guides(output, prices, view, marks),
  ].filter(Boolean);
  const hasTechnologies = offers.some(({ technology }) => technology != null);
  const grouping = () => (hasTechnologies ? preferred : "owner");
  const traces = () => [
    ...fills(steps, grouping(), view.y[0]),
    ...always.map((trace) => ({ ...trace, hoverinfo: "skip" })),
    pointer(steps, margin.offers, view.y[1], outcome.buses.length > 1),
  ];
  const layout = {
    xaxis: axis("MW offered, cheapest first", { range: view.x, showgrid: false, hoverformat: ",.0f" }),
    yaxis: axis(isStrategic ? "True cost per MWh" : "Price per MWh", { range: view.y }),
    hovermode: "x",
    hoverdistance: -1,
  };
  const caption = [
    periods && `Period ${periods[0].id}.`,
    margin.sentence,
    "A step's top is its price. Solid steps run, and pale ones do not.",
    orderNote(steps, prices, isStrategic),
    consumed > 0.005 && `Offers that consume take ${amount(consumed)} MW of this output, and are not drawn.`,
    isSloped && "A sloping offer is drawn as steps, each at its mean price.",
    view.isCut && "Dearer offers go on beyond the chart.",
  ];
  const labels = (room) => label(room, steps, marks, grouping() === "owner" ? "technology" : "owner");
  const figure = chart(title, caption.filter(Boolean).join(" "), traces(), layout, { wide: true, height: 320, labels });
  const choose = (chosen) => {
    preferred = chosen;
    redraw(figure, traces());
  };
  const choices = Object.entries(GROUPINGS).map(([key, each]) => [key, each.label]);
  if (hasTechnologies) figure.firstChild.after(el("div.switch", labelled("Colour by", select(choices, preferred, choose))));
  return figure;
}

function orderNote(steps, [least, most], isStrategic) {
  const firstIdle = steps.find(({ isRun }) => !isRun);
  if (!steps.some((step) => step.isRun && step.price > firstIdle?.price + 0.005)) return null;
  const causes = [isStrategic && "strategic bids", most - least > 0.005 && "the network", "a plant's own limits"];
  const cause = causes.filter(Boolean).join(" or ");
  return `Some run out of order, through ${cause}: pale steps left of the dashed line give way to solid ones right of it.`;
}

/** A few very dear offers, or a vast one, would flatten the place where the price is set. */
function viewOf(steps, output, prices) {
  const running = steps.filter(({ isRun }) => isRun);
  const reach = Math.max(running.at(-1)?.end ?? 0, output);
  const right = Math.min(steps.at(-1).end, reach ? 3 * reach : Infinity);
  const seen = steps.filter(({ start }) => start < right).map((step) => step.price);
  const [low, paid] = extent([0, seen[0], ...prices, ...running.map((step) => step.price)]);
  const high = Math.max(paid, paid > 0 ? Math.min(seen.at(-1), 3 * paid) : seen.at(-1));
  const span = high - low || 1;
  const y = [low - 0.07 * span, high + 0.18 * span]; // an offer at the lowest price still has a step
  return { x: [0, 1.01 * right], y, isCut: right < steps.at(-1).end || seen.at(-1) > y[1] };
}

/** Each is [name, colour, steps]. Of many, the smallest are one group. */
function groupsOf(steps, key) {
  const all = [...Map.groupBy(steps, ({ offer }) => String(offer[key] ?? "Not given"))];
  const size = ([, own]) => sum(own.map(({ mw }) => mw));
  const rest = all.length > FILLS.length ? all.sort((a, b) => size(b) - size(a)).splice(FILLS.length) : [];
  // By name, so that a colour does not change with the period's prices.
  all.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  const others = [count(rest.length, ...GROUPINGS[key].others), grey, rest.flatMap(([, own]) => own)];
  return [...all.map(([name, own], place) => [name, FILLS[place], own]), ...(rest.length ? [others] : [])];
}

function fills(steps, key, foot) {
  const width = steps.length > MOST_OUTLINED ? 0 : 0.8;
  const shape = (some) => ({
    mode: "lines",
    fill: "toself",
    hoverinfo: "skip",
    // With no point at all, plotly would leave it out of the legend.
    x: [null, ...some.flatMap(({ start, end }) => [start, start, end, end, start, null])],
    y: [null, ...some.flatMap((step) => [foot, step.price, step.price, foot, foot, null])],
  });
  return groupsOf(steps, key).flatMap(([name, colour, own], place) => {
    const { true: run = [], false: idle = [] } = Object.groupBy(own, ({ isRun }) => isRun);
    const legendgroup = String(place);
    return [
      { ...shape(idle), legendgroup, showlegend: false, fillcolor: `${colour}26`, line: { color: `${colour}99`, width } },
      { ...shape(run), legendgroup, name, fillcolor: `${colour}b0`, line: { color: "#fff", width } },
    ];
  });
}

function guides(output, [least, most], { x: [, right], y }, marks) {
  const level = { mode: "lines", x: [0, right], y: [least, least], line: { color: ink, width: 1.5 } };
  const band = {
    mode: "lines",
    x: [0, right, right, 0, 0],
    y: [least, least, most, most, least],
    fill: "toself",
    fillcolor: `${ink}0a`,
    line: { color: ink, width: 0.8, dash: "dot" },
  };
  return [
    least <= most &&
      (most - least > 0.005
        ? { name: `Bus prices: ${price(least)} to ${price(most)}`, ...band }
        : { name: `Price: ${price(least)}`, ...level }),
    { name: `Output: ${amount(output)} MW`, mode: "lines", x: [output, output], y, line: { color: ink, width: 1.2, dash: "dash" } },
    marks.length > 0 && {
      name: "Marginal unit",
      mode: "markers",
      x: marks.map(({ x }) => x),
      y: marks.map(({ offer }) => offer.price),
      marker: { color: ink, size: 10, symbol: "diamond", line: { color: "#fff", width: 1 } },
    },
  ];
}

/** An unseen point just inside each end of each step, so that the nearest is always of the step under the pointer. */
function pointer(steps, marginal, top, hasBuses) {
  const ids = new Set(marginal.map(({ id }) => id));
  const { hovertext, hoverinfo } = hover(
    steps.map(({ offer, mw, from, to, isRun }) => [
      `${offer.id}${ids.has(offer.id) ? " (marginal)" : ""}`,
      `Owner: ${offer.owner}`,
      ...(offer.technology == null ? [] : [`Technology: ${offer.technology}`]),
      `${amount(mw)} MW at ${[...new Set([from, to].map(price))].join(" to ")}, ${isRun ? "dispatched" : "not dispatched"}`,
      `Its whole output: ${amount(offer.mw)} MW`,
      ...(hasBuses ? [`Price at bus ${offer.bus}: ${price(offer.price)}`] : []),
    ]),
  );
  return {
    mode: "lines",
    x: steps.flatMap(({ start, end, mw }) => [start + mw / 1000, end - mw / 1000]),
    y: steps.flatMap((step) => Array(2).fill(Math.min(step.price, top))),
    line: { width: 0 },
    showlegend: false,
    hovertext: hovertext.flatMap((text) => [text, text]),
    hoverinfo,
  };
}

/** Each plant is named once, on its widest step that runs, if any. Where there is room, so is what the colours do not show. */
function label(room, steps, marks, other) {
  const [from, to] = room.across;
  const shown = steps
    .map((step) => ({ ...step, start: Math.max(step.start, from), end: Math.min(step.end, to) }))
    .map((step) => ({ ...step, px: (room.width * (step.end - step.start)) / (to - from) }))
    .filter(({ px }) => px >= LEAST_UPRIGHT_PX)
    .sort((a, b) => a.isRun - b.isRun || a.px - b.px);
  const named = [...new Map(shown.map((step) => [step.offer.id, step])).values()];
  const size = LABEL_SIZE;
  const idsOf = (list) => list.map(({ offer }) => offer.id);
  const others = [...new Set(idsOf(steps))];
  const tall = 0.5 * room.height;
  const [oneLine, twoLines] = [1, 2].map((lines) => fitted(idsOf(named), tall, { size, lines, others }));
  const level = fitted(idsOf(named), LEAST_LEVEL_PX - 8, { size, lines: 3, others });
  named.forEach(({ offer, start, end, px }, index) => {
    const more = offer[other] != null && offer[other] !== offer.id ? [String(offer[other])] : [];
    const fits = (text, most) => widthOf(text, size) <= most;
    const middle = (start + end) / 2;
    const both = [offer.id, ...more].join(" · ");
    if (fits(offer.id, px - 8)) room.atFoot(middle, [offer.id, ...more.filter((text) => fits(text, px - 8))], false);
    else if (px >= LEAST_LEVEL_PX) room.atFoot(middle, level[index], false);
    else room.atFoot(middle, fits(both, tall) ? [both] : (px >= 2 * LEAST_UPRIGHT_PX ? twoLines : oneLine)[index], true);
  });

  const called = marks.slice(0, Math.min(MOST_CALLED_OUT, Math.ceil(room.width / 300)));
  for (const { x, offer } of marks) room.spare(x, offer.price, 12, 10);
  const names = fitted(idsOf(called), Math.min(0.6 * room.width, 260), { size, lines: 2, others });
  called.forEach(({ x, offer }, index) =>
    room.beside(x, offer.price, [...names[index], `marginal at ${price(offer.price)}`], { isLed: true, colour: ink }),
  );
}
