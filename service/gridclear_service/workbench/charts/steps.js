// Values that hold through each period, as lines, stacks, a band and strips on a timeline.

import { number } from "../format.js";
import { hoursWhere } from "../periods/horizon.js";
import { axis, rowsAxis, SERIES } from "./chart.js";
import { DENSE } from "./timeline.js";

const MOST_STRIPS = 15;

/** For a line of shape "hv". A null is a gap, and the period before it still reaches its end. */
function steps({ edges }, values) {
  const line = { x: [], y: [] };
  values.forEach((value, index) => {
    const ends = value !== null && (values[index + 1] ?? null) === null ? [index, index + 1] : [index];
    for (const edge of ends) {
      line.x.push(edges[edge]);
      line.y.push(value);
    }
  });
  return line;
}

/** Each stretch of periods for which `test` holds, as its first position and that after its last. */
function runs(values, test) {
  const found = [];
  values.forEach((value, index) => {
    if (!test(value)) return;
    if (found.at(-1)?.[1] === index) found.at(-1)[1]++;
    else found.push([index, index + 1]);
  });
  return found;
}

/** A series is {name, values, colour?, dash?}. */
export const lineTrace = (timeline, { name, values, colour, dash }, place = 0) => ({
  name,
  mode: "lines",
  ...steps(timeline, values),
  line: { shape: "hv", color: colour ?? SERIES[place % SERIES.length], dash, width: values.length > DENSE ? 0.6 : 2 },
});

/** What is above zero stacks upwards, and what is below it downwards. */
export function stackTraces(timeline, { name, values, colour }, place) {
  const sides = [
    ["up", Math.max],
    ["down", Math.min],
  ].filter(([, clip]) => values.some((value) => Math.abs(clip(value, 0)) > 1e-6));
  return sides.map(([stackgroup, clip], side) => ({
    name,
    mode: "lines",
    ...steps(
      timeline,
      values.map((value) => clip(value, 0)),
    ),
    stackgroup,
    fillcolor: `${colour}cc`,
    line: { shape: "hv", width: 0, color: colour },
    legendgroup: String(place),
    showlegend: side === 0,
  }));
}

export function bandTrace({ edges }, name, lows, highs, colour) {
  const corners = runs(lows, (value) => value !== null).flatMap(([first, end]) => {
    const side = (values) =>
      values.slice(first, end).flatMap((value, at) => [0, 1].map((edge) => [edges[first + at + edge], value]));
    return [...side(highs), ...side(lows).reverse(), [null, null]];
  });
  const [x, y] = [0, 1].map((part) => corners.map((corner) => corner[part]));
  return { name, mode: "none", x, y, fill: "toself", fillcolor: `${colour}55` };
}

export const reader = (series) => (index) =>
  series.filter(({ values }) => values[index] !== null).map(({ name, values }) => [name, number(values[index])]);

export const lines = (timeline, title, caption, series, unit, height) =>
  timeline.chart(title, caption, {
    traces: series.map((each, place) => lineTrace(timeline, each, place)),
    yaxis: axis(unit, { rangemode: "tozero" }),
    read: reader(series),
    height,
  });

/** A box for each stretch of a row in which `test` holds. A heat map would drop an hour narrower than a pixel. */
export function boxTrace({ edges }, name, colour, rows, test) {
  const boxes = rows.flatMap((values, row) => runs(values, test).map((run) => [row, run]));
  return {
    name,
    mode: "lines",
    x: boxes.flatMap(([, [first, end]]) => [...[first, end, end, first, first].map((at) => edges[at]), null]),
    y: boxes.flatMap(([row]) => [...[-1, -1, 1, 1, -1].map((side) => row + 0.36 * side), null]),
    fill: "toself",
    fillcolor: colour,
    line: { color: colour, width: 0.5, simplify: false },
  };
}

/** A row is {name, values}, and a kind is [value, name, colour]. Of many rows, those longest marked are kept. */
export function strips(timeline, title, caption, all, kinds) {
  const named = new Map(kinds.map(([value, name]) => [value, name]));
  const rows =
    all.length <= MOST_STRIPS
      ? all
      : all
          .map((row) => ({ ...row, hours: hoursWhere(timeline.periods, (index) => named.has(row.values[index])) }))
          .sort((a, b) => b.hours - a.hours)
          .slice(0, MOST_STRIPS);
  const values = rows.map((row) => row.values);
  const traces = kinds.map(([kind, name, colour]) => boxTrace(timeline, name, colour, values, (each) => each === kind));
  const drawn = traces.filter(({ x }) => x.length);
  const notes = [
    caption,
    !drawn.length && "In no period is that so.",
    drawn.length && rows.length < all.length && `The ${MOST_STRIPS} of ${number(all.length)} with the most hours.`,
  ];
  return timeline.chart(title, notes.filter(Boolean).join(" "), {
    traces: drawn.length ? drawn : [{ x: [], y: [] }],
    yaxis: rowsAxis(rows.map(({ name }) => name)),
    read: (index) =>
      rows.filter(({ values }) => named.has(values[index])).map(({ name, values }) => [name, named.get(values[index])]),
    height: 22 * Math.max(rows.length, 2),
  });
}
