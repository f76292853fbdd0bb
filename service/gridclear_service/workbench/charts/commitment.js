// Who is on when.

import { mayBeOff } from "../choices.js";
import { count, number } from "../format.js";
import { COLOURS, rowsAxis } from "./chart.js";
import { boxTrace } from "./steps.js";

const MOST_ROWS = 100;
const SIDES = [
  ["offers", "On", COLOURS.blue],
  ["bids", "Bid accepted", COLOURS.orange],
];

/** Without the `market`, units that have no choice cannot be told from those that stay on. */
export function whoIsOn(timeline, outcome, whose, market) {
  const all = SIDES.flatMap(([side]) =>
    outcome[side]
      .filter(({ series }, place) => series?.on && (!market || mayBeOff(market[side][place])))
      .map((unit) => ({ ...unit, side, on: unit.series.on })),
  );
  if (!all.length) return null;
  const used = all.filter(({ on }) => on.includes(true));
  const switching = used.filter(({ on }) => on.includes(false));
  const pool = [all, used, switching].find((each) => each.length <= MOST_ROWS) ?? switching;
  const rows = pool
    .toSorted((a, b) => Math.abs(b.mw) - Math.abs(a.mw))
    .slice(0, MOST_ROWS)
    .sort((a, b) => b.on_hours - a.on_hours || a.on.indexOf(true) - b.on.indexOf(true));
  const hidden = [
    pool === switching && [used.length - switching.length, "always on"],
    pool !== all && [all.length - used.length, "never on"],
    [pool.length - rows.length, "with less output"],
  ].filter((each) => each?.[0]);
  const left = hidden.length ? ` Not drawn: ${hidden.map(([n, what]) => `${number(n)} ${what}`).join(", ")}.` : "";
  const traces = SIDES.map(([side, name, colour]) =>
    boxTrace(
      timeline,
      name,
      colour,
      rows.map((row) => (row.side === side ? row.on : [])),
      Boolean,
    ),
  ).filter(({ x }) => x.length);
  const isTight = rows.length > 20;
  const read = (index, down) => {
    const row = rows[Math.min(Math.floor(down * rows.length), rows.length - 1)];
    const on = all.filter((each) => each.on[index]).length;
    const own = row ? [[row.id, row.on[index] ? `${number(row.series.mw[index])} MW` : "off"]] : [];
    return [...own, ["On", `${number(on)} of ${count(all.length, "unit")}`]];
  };
  return timeline.chart(`Who is on when${whose}`, `Those that are on longest come first.${left}`, {
    traces: traces.length ? traces : [{ x: [], y: [] }],
    yaxis: rowsAxis(
      rows.map(({ id }) => id),
      { tickfont: { size: isTight ? 10 : 12 } },
    ),
    read,
    height: (isTight ? 13 : 22) * Math.max(rows.length, 2),
  });
}
