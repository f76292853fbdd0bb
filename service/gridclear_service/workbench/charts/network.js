// The network, coloured by price, with its congested lines marked.

import { amount, extent, price } from "../format.js";
import { items } from "../lists.js";
import { duration, isMean, meanNote } from "../periods/horizon.js";
import { chart, colourBar, COLOURS, hover, SCALE, short } from "./chart.js";
import { place } from "./placement.js";

const MOST_LABELLED = 30;
const MOST_HOVERED_LINES = 500;
const SIDES = [
  "middle right",
  "top right",
  "top center",
  "top left",
  "middle left",
  "bottom left",
  "bottom center",
  "bottom right",
];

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
  const points = placeOnce(buses.length, edges);
  const scale = priceScale(outcomes.flatMap(([, outcome]) => outcome.buses.map((bus) => bus.price)));
  const isLarge = buses.length > MOST_LABELLED;
  const sides = !isLarge && buses.map((_, bus) => freeSide(bus, edges, points));
  return outcomes.map(([title, outcome]) => {
    const traces = [
      ...lineTraces(network, outcome, points, isLarge),
      ...busTraces(outcome.buses, points, scale, sides),
    ];
    const [xaxis, yaxis] = [points.x, points.y].map((values) => ({
      visible: false,
      range: padded([...values], isLarge ? 0.03 : 0.2),
    }));
    const caption = `Placed by connection, not geography.${isLarge ? " Drag to zoom, and double-click to go back." : ""}${scale.isCut ? " The scale leaves out the outer 1% of prices at each end." : ""}${timeNote(outcome, periods)}`;
    return chart(
      title,
      caption,
      traces,
      {
        xaxis,
        yaxis,
        showlegend: true,
        legend: { orientation: "h", x: 0, y: 0, yanchor: "top" },
        margin: { l: 0, r: 0, t: 0, b: 30 },
      },
      { wide: isLarge || outcomes.length === 1, height: isLarge ? 520 : 340 },
    );
  });
}

function timeNote({ lines }, periods) {
  if (isMean(periods)) return `${meanNote(periods)} Lines are marked if they bind in any period.`;
  const isLarge = lines.length > 0 && !("congested" in lines[0]);
  return periods ? ` Period ${periods[0].id}.${isLarge ? " Lines are marked if they have a shadow price." : ""}` : "";
}

let placed = {}; // every period has the same places

function placeOnce(size, edges) {
  const key = `${size} ${edges}`;
  if (placed.key !== key) placed = { key, points: place(size, edges) };
  return placed.points;
}

/** The side of a bus that is furthest from its lines, for its label, and not off the edge of the picture. */
function freeSide(bus, edges, { x, y }) {
  const others = edges.filter((ends) => ends.includes(bus)).map(([a, b]) => (a === bus ? b : a));
  const angles = others.map((other) => Math.atan2(y[other] - y[bus], x[other] - x[bus]));
  const [left, right] = extent([...x]);
  const outwards =
    x[bus] < left + 0.15 * (right - left) ? "left" : x[bus] > right - 0.15 * (right - left) ? "right" : null;
  const nearestLine = (side) => extent([-1, ...angles.map((angle) => Math.cos(angle - (side * Math.PI) / 4))])[1];
  const crowding = SIDES.map((name, side) => (name.endsWith(outwards) ? Infinity : nearestLine(side)));
  return SIDES[crowding.indexOf(Math.min(...crowding))];
}

function padded(values, share) {
  const [low, high] = extent(values);
  const margin = Math.max(share * (high - low), 0.3);
  return [low - margin, high + margin];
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

function lineTraces(network, outcome, { x, y }, isLarge) {
  const joined = (kind) => network[kind].map((line, position) => ({ ...line, ...outcome[kind]?.[position], kind }));
  const all = [...joined("lines"), ...joined("links")];
  for (const line of all) line.congested ??= Math.abs(line.shadow_price) > 1e-6;
  const afterOutage = new Set((outcome.contingencies ?? []).map(({ line }) => line));
  const tight = new Set((outcome.interfaces ?? []).filter(({ congested }) => congested).map(({ id }) => id));
  const inInterface = new Set(
    items(network.interfaces).flatMap(({ id, lines }) =>
      tight.has(String(id)) ? lines.map((line) => String(line.id)) : [],
    ),
  );
  const live = all.filter((line) => line.in_service !== false);
  const congested = live.filter((line) => line.congested);
  const stroke = (name, lines, line, showlegend = true) => {
    const along = (values) => lines.flatMap(({ ends }) => [values[ends[0]], values[ends[1]], null]);
    return lines.length > 0 && { name, mode: "lines", x: along(x), y: along(y), line, hoverinfo: "skip", showlegend };
  };
  const middles = (lines, marker) => {
    const middle = (values) => lines.map(({ ends }) => (values[ends[0]] + values[ends[1]]) / 2);
    const text = (line) => {
      const [mean, time] = line.series ? [" on average", ` for ${duration(line.congested_hours)}`] : ["", ""];
      const binds = line.congested ? `, congested${time}, shadow price ${price(line.shadow_price)}${mean}` : "";
      return `Line ${line.id}: ${amount(Math.abs(line.flow_mw))} MW${mean}${binds}`;
    };
    return { mode: "markers", x: middle(x), y: middle(y), marker, showlegend: false, ...hover(lines.map(text)) };
  };
  const free = live.filter((line) => !line.congested);
  const among = (ids) => free.filter(({ id, kind }) => kind === "lines" && ids.has(id));
  const binding = [among(afterOutage), among(inInterface)];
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

function busTraces(buses, { x, y }, { cmin, cmax }, sides) {
  const isLabelled = Boolean(sides);
  const size = isLabelled ? 20 : buses.length > 500 ? 5.5 : 10;
  const trace = (hasPrice, marker) => {
    const kept = buses
      .map((bus, position) => ({ ...bus, position }))
      .filter((bus) => (bus.price !== null) === hasPrice);
    return (
      kept.length > 0 && {
        name: hasPrice ? "Buses" : "No price",
        mode: isLabelled ? "markers+text" : "markers",
        x: kept.map(({ position }) => x[position]),
        y: kept.map(({ position }) => y[position]),
        text: isLabelled ? kept.map((bus) => `<b>${short(bus.id, 14)}</b><br>${price(bus.price)}`) : undefined,
        textposition: isLabelled ? kept.map(({ position }) => sides[position]) : undefined,
        textfont: { size: 11, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" },
        cliponaxis: true,
        showlegend: !hasPrice,
        marker: {
          size,
          color: kept.map((bus) => bus.price),
          line: { color: "#fff", width: isLabelled ? 2 : 0 },
          ...marker,
        },
        ...hover(kept.map((bus) => `Bus ${bus.id}: ${price(bus.price)}`)),
      }
    );
  };
  const priced = trace(true, { colorscale: SCALE, cmin, cmax, colorbar: colourBar("Price per MWh") });
  return [priced, trace(false, { color: COLOURS.grey, symbol: "square" })].filter(Boolean);
}
