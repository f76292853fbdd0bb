// A clearing over time: its prices, dispatch, storage and reserves.

import { chips } from "../chips.js";
import { el } from "../dom.js";
import { count, extent, number, sum } from "../format.js";
import { axis, COLOURS, redraw, SERIES } from "./chart.js";
import { bandTrace, lines, lineTrace, reader, stackTraces } from "./steps.js";

const MOST_SERIES = SERIES.length - 1; // the last colour is that of demand, and of the mean
const LOW = 120;

function total({ periods }, rows, field) {
  const sums = periods.map(() => 0);
  for (const { series } of rows) series[field].forEach((value, index) => (sums[index] += value));
  return sums;
}

/** The sum of `field` for each [name, rows], the largest by `size` first. Of many, the smallest are one series. */
function largest(timeline, groups, field, size, noun) {
  const sorted = groups
    .map(([name, rows]) => ({ name, rows, size: sum(rows.map(size)) }))
    .sort((a, b) => b.size - a.size);
  const rest = sorted.length > MOST_SERIES + 1 ? sorted.splice(MOST_SERIES) : [];
  if (rest.length) sorted.push({ name: count(rest.length, `other ${noun}`), rows: rest.flatMap(({ rows }) => rows) });
  return sorted.map(({ name, rows }, place) => ({
    name,
    values: total(timeline, rows, field),
    colour: place < MOST_SERIES ? SERIES[place] : COLOURS.grey,
  }));
}

const eachAlone = (rows) => rows.map((row) => [row.id, [row]]);
const priceOf = ({ id, series }) => ({ name: id, values: series.price });

export function prices(timeline, { buses }, whose) {
  const title = `Prices over time${whose}`;
  if (buses.length === 1) return lines(timeline, title, "", [{ ...priceOf(buses[0]), name: "Price" }], "Price per MWh");
  if (buses.length > MOST_SERIES) return priceBand(timeline, title, buses);
  return lines(timeline, title, "By bus. Equal prices hide each other.", buses.map(priceOf), "Price per MWh");
}

function priceBand(timeline, title, buses) {
  const figures = timeline.periods.map((_, index) => {
    const known = buses.map(({ series }) => series.price[index]).filter((value) => value !== null);
    return known.length ? [...extent(known), sum(known) / known.length] : [null, null, null];
  });
  const [low, high, mean] = ["Lowest", "Highest", "Mean of buses"].map((name, part) => ({
    name,
    values: figures.map((each) => each[part]),
    colour: COLOURS.ink,
  }));
  const always = [
    bandTrace(timeline, "Lowest to highest", low.values, high.values, COLOURS.grey),
    lineTrace(timeline, mean),
  ];
  let chosen = [];
  const figure = timeline.chart(title, `The range over ${number(buses.length)} buses.`, {
    traces: always,
    yaxis: axis("Price per MWh"),
    read: (index) => reader([high, mean, low, ...chosen])(index),
  });
  const choose = (ids) => {
    chosen = ids.map((name) => priceOf(buses.find(({ id }) => id === name)));
    redraw(figure, [...always, ...chosen.map((each, place) => lineTrace(timeline, each, place % MOST_SERIES))]);
  };
  const ids = buses.map(({ id }) => id);
  figure.append(el("div.actions", el("span.hint", "Buses to draw"), chips("Buses to draw", ids, [], choose)));
  return figure;
}

export function dispatch(timeline, { offers, bids, loads, storage: stores = [], totals }, whose) {
  const owners = [...Map.groupBy(offers, ({ owner }) => owner)];
  const byOwner = offers.length > MOST_SERIES + 1 && owners.length < offers.length;
  const noun = byOwner ? "owner" : "offer";
  const parts = largest(timeline, byOwner ? owners : eachAlone(offers), "mw", ({ mw }) => Math.abs(mw), noun);
  if (stores.length) {
    const charging = total(timeline, stores, "charge_mw").map((mw) => -mw);
    parts.push(
      { name: "Discharging", values: total(timeline, stores, "discharge_mw"), colour: COLOURS.yellow },
      { name: "Charging", values: charging, colour: COLOURS.olive },
    );
  }
  const demand = { name: "Demand served", values: total(timeline, [...bids, ...loads], "mw"), colour: COLOURS.ink };
  const notes = [
    `By ${noun}.`,
    stores.length && "Charging is below zero.",
    totals.loss_mw && "Output covers losses too.",
  ];
  return timeline.chart(`Dispatch over time${whose}`, notes.filter(Boolean).join(" "), {
    traces: [...parts.flatMap((part, place) => stackTraces(timeline, part, place)), lineTrace(timeline, demand)],
    yaxis: axis("MW"),
    read: reader([demand, ...parts.toReversed()]),
    height: 220,
  });
}

export function storage(timeline, { storage: stores = [] }) {
  if (!stores.length) return null;
  const fullest = ({ series }) => extent(series.stored_mwh)[1];
  const stacked = (title, caption, field, unit) => {
    const parts = largest(timeline, eachAlone(stores), field, fullest, "store");
    const traces = parts.flatMap((part, place) => stackTraces(timeline, part, place));
    return timeline.chart(title, caption, {
      traces: traces.length ? traces : [lineTrace(timeline, parts[0])],
      yaxis: axis(unit),
      read: reader(parts),
      height: LOW,
    });
  };
  return [
    stacked("Stored energy", "At the end of each period.", "stored_mwh", "MWh"),
    stacked("Storage output", "Discharge less charge, at the grid.", "mw", "MW"),
  ];
}

export function reserves(timeline, { reserves: all = [] }) {
  if (!all.length) return null;
  const dearest = all.toSorted((a, b) => b.price - a.price).slice(0, SERIES.length);
  const caption = dearest.length < all.length ? `The ${dearest.length} dearest of ${number(all.length)}.` : "";
  return lines(timeline, "Reserve prices", caption, dearest.map(priceOf), "Per MW and hour", LOW);
}
