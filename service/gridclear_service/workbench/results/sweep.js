// A sweep's rows as lines and heat maps. Rows come in the order of the grid, the last axis fastest.

import { axis, chart, colourBar, SCALE, SERIES, SYMBOLS } from "../charts/chart.js";
import { el, fill, labelled, select } from "../dom.js";

const MOST_LINES = SERIES.length;
const WIDE = { wide: true, height: 320 };

/** The axes, the figures that can be drawn with their columns, and the figure to begin with. */
export function outlineOf(rows, request) {
  const axes = request ? request.axes.map(axisOf) : [guessedAxis(rows)];
  const varied = new Set(axes.flatMap(({ names }) => names));
  const columns = Object.keys(rows[0]).filter(
    (name) => !varied.has(name) && rows.some((row) => typeof row[name] === "number"),
  );
  // With one axis, `price.1` and `price.2` belong in one chart.
  const figures = Map.groupBy(columns, (name) => (axes.length === 1 ? name.replace(/\.[^]*/, "") : name));
  const names = [...figures.keys()];
  return {
    axes,
    figures,
    main: names.find((name) => name.startsWith("price")) ?? names.find((name) => /price|profit/.test(name)) ?? names[0],
  };
}

export function sweepView({ rows }, request) {
  const { axes, figures, main } = outlineOf(rows, request);
  if (!main) return null;
  const names = [...figures.keys()];
  const held = axes.slice(0, -2).map(() => 0);
  let figure = main;
  const view = el("div.contents");
  const draw = () => {
    if (axes.length === 1) return fill(view, overOneAxis(figure, axes[0], figures.get(figure), rows));
    const [down, across] = axes.slice(-2);
    const first =
      held.reduce((offset, level, place) => offset * axes[place].levels.length + level, 0) * down.levels.length;
    const width = across.levels.length;
    const z = down.levels.map((_, line) =>
      rows.slice((first + line) * width, (first + line + 1) * width).map((row) => row[figure]),
    );
    const series = z.map((values, line) => ({ name: `${down.name} = ${down.levels[line]}`, values }));
    return fill(view, heatMap(figure, across, down, z), lines(figure, across, thinned(series)));
  };
  const chooser = (label, choices, chosen, choose) =>
    labelled(
      label,
      select(choices, chosen, (value) => draw(choose(value))),
    );
  const controls = [
    chooser(
      "Figure",
      names.map((name) => [name, name]),
      figure,
      (name) => (figure = name),
    ),
    held.map((_, place) =>
      chooser(
        axes[place].name,
        axes[place].levels.map((level, index) => [index, String(level)]),
        0,
        (index) => (held[place] = index),
      ),
    ),
  ];
  return [el("div.controls", controls), draw()];
}

function axisOf({ vary }) {
  const levels = (vary[0].values ?? vary[0].factors).map((level) =>
    ["number", "string"].includes(typeof level) ? level : JSON.stringify(level),
  );
  const names = vary.map(({ name }) => name);
  // A profile that rises and falls, such as a day's load, is drawn in its order.
  const isNumeric = levels.every(Number.isFinite);
  if (isNumeric && !isMonotone(levels))
    return { name: "point", names, levels: levels.map((_, index) => index + 1), isNumeric };
  return { name: names[0], names, levels, isNumeric };
}

/** Without the request, only the first column is known to be an axis. */
function guessedAxis(rows) {
  const [name] = Object.keys(rows[0]);
  return axisOf({ vary: [{ name, values: rows.map((row) => row[name]) }] });
}

const isMonotone = (levels) =>
  [1, -1].some((sign) => levels.every((level, index) => !index || sign * (level - levels[index - 1]) > 0));
const thinned = (series) => series.filter((_, index) => index % Math.ceil(series.length / MOST_LINES) === 0);
const positions = ({ levels, isNumeric }) => (isNumeric ? levels : levels.map((_, index) => index));

function axisFor(each) {
  const step = Math.ceil(each.levels.length / 20);
  const some = (list) => list.filter((_, index) => index % step === 0);
  const ticks = each.isNumeric
    ? {}
    : { tickvals: some(positions(each)), names: some(each.levels).map(String), range: [-0.5, each.levels.length - 0.5] };
  return axis(each.name, { zeroline: false, ...ticks });
}

function overOneAxis(figure, across, columns, rows) {
  const series = columns.map((name) => ({ name, values: rows.map((row) => row[name]) }));
  if (series.length <= MOST_LINES) return lines(figure, across, series);
  const down = { name: "", levels: columns.map((name) => name.slice(figure.length + 1)), isNumeric: false };
  return heatMap(
    figure,
    across,
    down,
    series.map(({ values }) => values),
  );
}

function lines(figure, across, series) {
  const traces = series.map(({ name, values }, place) => ({
    name: name,
    mode: values.length > 60 ? "lines" : "lines+markers",
    x: positions(across),
    y: values,
    line: { color: SERIES[place], width: values.length > 500 ? 1 : 2 },
    marker: { symbol: SYMBOLS[place % SYMBOLS.length], size: 7 },
    hoverinfo: "x+y+name",
  }));
  const caption = series.some(({ values }) => values.includes(null)) ? "A gap is a point with no figure." : "";
  return chart(
    `${figure} against ${across.name}`,
    caption,
    traces,
    { xaxis: axisFor(across), yaxis: axis(figure) },
    WIDE,
  );
}

function heatMap(figure, across, down, z) {
  const trace = {
    type: "heatmap",
    x: positions(across),
    y: positions(down),
    z,
    colorscale: SCALE,
    colorbar: colourBar(figure),
    hoverinfo: "x+y+z",
    hoverongaps: false,
  };
  const title = `${figure} over ${[across.name, down.name].filter(Boolean).join(" and ")}`;
  return chart(title, "Each cell is one run of the study. A blank one has no figure.", [trace], { xaxis: axisFor(across), yaxis: axisFor(down) }, WIDE);
}
