// The network, coloured by price, with its congested lines marked.

import { el } from "../dom.js";
import { amount, count, extent, price, sum } from "../format.js";
import { items } from "../lists.js";
import { duration, isMean, meanNote } from "../periods/horizon.js";
import { chart, colourBar, COLOURS, hover, SCALE } from "./chart.js";
import { positions } from "./coordinates.js";
import { LABEL_SIZE } from "./labels.js";
import { brief, fitted } from "./text.js";

const MOST_LABELLED = 30;
const MOST_HOVERED_LINES = 500;
const MOST_LINE_LABELS = 10;
const BUS_PX = 16;

/** One chart for each [title, clearing result], all on one scale. None for a pool, or if the market is not known. */
export function networks(market, outcomes, periods) {
  const { buses } = outcomes[0][1];
  if (!market?.network || buses.length < 2) return [];
  const index = new Map(buses.map(({ id }, position) => [id, position]));
  const branches = (list) =>
    items(list).map((line) => ({
      ...line,
      in_service: (line.series?.in_service ?? [null]).some((now) => now ?? line.in_service ?? true),
      ends: [line.from_bus, line.to_bus].map((id) => index.get(String(id))),
    }));
  const network = { ...market.network, lines: branches(market.network.lines), links: branches(market.network.links) };
  const edges = [...network.lines, ...network.links].map(({ ends }) => ends);
  const isLarge = buses.length > MOST_LABELLED;
  const points = placeOnce(items(network.buses), edges, isLarge ? 0.012 : 0.08);
  const scale = priceScale(outcomes.flatMap(([, outcome]) => outcome.buses.map((bus) => bus.price)));
  return outcomes.map(([title, outcome]) => {
    const lines = linesOf(network, outcome);
    const tally = el("span");
    const caption = [
      points.note,
      lines.limiting.length > 0 &&
        " A congested line is at its limit. Its shadow price is what one more MW of limit would be worth, per MWh.",
      tally,
      isLarge && " Drag to zoom, and double-click to go back.",
      scale.isCut && " The scale leaves out the outer 1% of prices at each end.",
      timeNote(outcome, periods),
    ];
    const labels = (room) => {
      if (!isLarge) spareDrawing(room, points, edges);
      const labelled = labelLines(room, lines, points);
      const unnamed = isLarge ? 0 : labelBuses(room, outcome.buses, points);
      const all = lines.limiting.length;
      tally.textContent =
        (labelled < all ? ` Labelled: ${labelled} of ${count(all, "such line")}, the dearest in view.` : "") +
        (unnamed ? ` Point at a bus that has no label, or zoom in.` : "");
    };
    const traces = [...lineTraces(lines, points, isLarge), ...busTraces(outcome.buses, points, scale, isLarge)];
    const wide = isLarge || outcomes.length === 1;
    return chart(title, caption, traces, (width) => frame(points, isLarge, width), { wide, labels });
  });
}

function frame({ x, y, stretch }, isLarge, width) {
  const [[west, east], [south, north]] = [x, y].map((values) => extent([...values]));
  const least = stretch ? Math.max(east - west, (north - south) * stretch) / 4 : 2;
  const padded = (low, high, scale = 1) => {
    const margin = (isLarge ? 0.04 : 0.16) * Math.max(high - low, least / scale);
    return { visible: false, range: [low - margin, high + margin] };
  };
  const tallest = isLarge || x.length > 12 ? 560 : 400;
  const height = stretch ? (width * (north - south) * stretch) / (east - west) : x.length > 5 ? tallest : 0;
  return {
    xaxis: padded(west, east),
    yaxis: { ...padded(south, north, stretch), ...(stretch && { scaleanchor: "x", scaleratio: stretch }) },
    height: Math.min(Math.max(height, 300), tallest),
    margin: { r: 0, b: 64 },
    showlegend: true,
  };
}

const middleOf = ({ ends: [a, b] }, values) => (values[a] + values[b]) / 2;

function spareDrawing(room, { x, y }, edges) {
  x.forEach((_, bus) => room.spare(x[bus], y[bus], BUS_PX, 30));
  const along = (values, a, b, share) => values[a] + share * (values[b] - values[a]);
  for (const [a, b] of edges)
    for (let share = 0.05; share < 1; share += 0.1) room.spare(along(x, a, b, share), along(y, a, b, share), 6);
}

/** Returns how many got a label. */
function labelLines(room, { all, limiting }, { x, y }) {
  const most = Math.min(MOST_LINE_LABELS, Math.floor((room.width * room.height) / 18000));
  const isWithin = (value, [from, to]) => value >= from && value <= to;
  const chosen = limiting
    .map((line) => ({ ...line, x: middleOf(line, x), y: middleOf(line, y) }))
    .filter((line) => isWithin(line.x, room.across) && isWithin(line.y, room.down))
    .slice(0, most);
  for (const line of chosen) room.spare(line.x, line.y, BUS_PX, 30);
  const names = namesOf(room, "Line", chosen, all);
  const failed = chosen.findIndex((line, index) => {
    const text = [...names[index], `shadow price ${brief(line.worth, price)}`];
    return !room.beside(line.x, line.y, text, { isLed: true, colour: COLOURS.red });
  });
  return failed < 0 ? chosen.length : failed;
}

/** Returns how many got none. */
function labelBuses(room, buses, { x, y }) {
  const names = namesOf(room, "Bus", buses);
  const isLeftOut = (bus, at) => !room.beside(x[at], y[at], [...names[at], brief(bus.price, price)], { gap: BUS_PX / 2 + 2 });
  return buses.filter(isLeftOut).length;
}

/** An id with no letter would read as a figure, so it gets its `noun`. */
function namesOf({ width }, noun, list, rest = []) {
  const [names, others] = [list, rest].map((some) => some.map(({ id }) => (/\p{L}/u.test(id) ? id : `${noun} ${id}`)));
  return fitted(names, Math.min(width / 3, 170), { size: LABEL_SIZE, lines: width > 450 ? 2 : 1, others });
}

function timeNote({ lines }, periods) {
  if (isMean(periods)) return `${meanNote(periods)} Lines are marked if they bind in any period.`;
  const isLarge = lines.length > 0 && !("congested" in lines[0]);
  return periods ? ` Period ${periods[0].id}.${isLarge ? " Lines are marked if they have a shadow price." : ""}` : "";
}

let placed = {}; // every period has the same places

function placeOnce(buses, edges, apart) {
  const key = `${buses.map(({ x, y }) => [x, y])} ${edges}`;
  if (placed.key !== key) placed = { key, points: positions(buses, edges, apart) };
  return placed.points;
}

/** On a large grid, a few extreme prices would leave all others one colour. */
function priceScale(prices) {
  const sorted = prices.filter(Number.isFinite).sort((a, b) => a - b);
  const cut = sorted.length > 300 ? Math.floor(sorted.length / 100) : 0;
  const isCut = cut > 0 && sorted.at(-1 - cut) - sorted[cut] > 0.01;
  const [low, high] = isCut ? [sorted[cut], sorted.at(-1 - cut)] : [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  const margin = high - low < 0.01 ? 1 : 0; // rounding must not look like congestion
  return { cmin: low - margin, cmax: high + margin, isCut };
}

/** Lines and links by their state. `limiting` are all whose limit binds, the dearest first, each with its `worth`. */
function linesOf(network, outcome) {
  const joined = (kind) => network[kind].map((line, position) => ({ ...line, ...outcome[kind]?.[position], kind }));
  const all = [...joined("lines"), ...joined("links")];
  for (const line of all) line.congested ??= Math.abs(line.shadow_price) > 1e-6;
  const afterOutage = Map.groupBy(outcome.contingencies ?? [], ({ line }) => line);
  const tight = new Set((outcome.interfaces ?? []).filter(({ congested }) => congested).map(({ id }) => id));
  const inInterface = new Set(
    items(network.interfaces).flatMap(({ id, lines }) =>
      tight.has(String(id)) ? lines.map((line) => String(line.id)) : [],
    ),
  );
  const live = all.filter((line) => line.in_service !== false);
  const congested = live.filter((line) => line.congested);
  const free = live.filter((line) => !line.congested);
  const among = (ids) => free.filter(({ id, kind }) => kind === "lines" && ids.has(id));
  const binding = [among(afterOutage), among(inInterface)];
  const worthOf = (line) => {
    const limits = [line, ...((line.kind === "lines" && afterOutage.get(line.id)) || [])];
    return sum(limits.map((each) => Math.abs(each.shadow_price ?? 0)));
  };
  const limiting = [...congested, ...binding[0]].map((line) => ({ ...line, worth: worthOf(line) }));
  return { all, free, congested, binding, limiting: limiting.sort((a, b) => b.worth - a.worth) };
}

function lineTraces({ all, free, congested, binding }, { x, y }, isLarge) {
  const stroke = (name, lines, line, showlegend = true) => {
    const along = (values) => lines.flatMap(({ ends }) => [values[ends[0]], values[ends[1]], null]);
    return lines.length > 0 && { name, mode: "lines", x: along(x), y: along(y), line, hoverinfo: "skip", showlegend };
  };
  const middles = (lines, marker) => {
    const middle = (values) => lines.map((line) => middleOf(line, values));
    const text = (line) => {
      const [mean, time] = line.series ? [" on average", ` for ${duration(line.congested_hours)}`] : ["", ""];
      const binds = line.congested ? `, congested${time}, shadow price ${price(line.shadow_price)}${mean}` : "";
      return `Line ${line.id}: ${amount(Math.abs(line.flow_mw))} MW${mean}${binds}`;
    };
    return { mode: "markers", x: middle(x), y: middle(y), marker, showlegend: false, ...hover(lines.map(text)) };
  };
  const zorder = isLarge ? 1 : 0; // on a large grid the buses would hide them
  const marked = (name, lines, line) => lines.length > 0 && { ...stroke(name, lines, { width: 4.5, ...line }), zorder };
  const width = isLarge ? 0.7 : 1.8;
  const rings = { symbol: "circle-open", size: 17, color: COLOURS.red, line: { width: 2 } };
  return [
    stroke(
      "Line",
      free.filter(({ kind }) => kind === "lines"),
      { color: "#b4bfc9", width },
      false,
    ),
    stroke(
      "Link",
      free.filter(({ kind }) => kind === "links"),
      { color: COLOURS.sky, width: 2, dash: "dash" },
    ),
    stroke(
      "Out of service",
      all.filter((line) => line.in_service === false),
      { color: "#b4bfc9", width, dash: "dot" },
    ),
    free.length <= MOST_HOVERED_LINES && middles(free, { opacity: 0 }),
    marked("Congested", congested, { color: COLOURS.red }),
    marked("Binds after an outage", binding[0], { color: COLOURS.red, dash: "7px,4px" }),
    marked("In a full interface", binding[1], { color: COLOURS.pink, dash: "3px,3px" }),
    { ...middles([...congested, ...binding.flat()], isLarge ? rings : { opacity: 0 }), zorder },
  ].filter(Boolean);
}

function busTraces(buses, { x, y }, { cmin, cmax }, isLarge) {
  const size = !isLarge ? BUS_PX : buses.length > 500 ? 5.5 : 10;
  const trace = (hasPrice, marker) => {
    const kept = buses
      .map((bus, position) => ({ ...bus, position }))
      .filter((bus) => (bus.price !== null) === hasPrice);
    return (
      kept.length > 0 && {
        name: hasPrice ? "Buses" : "No price",
        mode: "markers",
        x: kept.map(({ position }) => x[position]),
        y: kept.map(({ position }) => y[position]),
        showlegend: !hasPrice,
        marker: {
          size,
          color: kept.map((bus) => bus.price),
          line: { color: "#fff", width: isLarge ? 0 : 1.5 },
          ...marker,
        },
        ...hover(kept.map((bus) => `Bus ${bus.id}: ${price(bus.price)}`)),
      }
    );
  };
  const below = { orientation: "h", y: 0, yanchor: "top", lenmode: "pixels", len: 270, nticks: 4, ypad: 4 };
  const colorbar = { ...colourBar("Price per MWh", "top"), ...below };
  const priced = trace(true, { colorscale: SCALE, cmin, cmax, colorbar });
  return [priced, trace(false, { color: COLOURS.grey, symbol: "square" })].filter(Boolean);
}
