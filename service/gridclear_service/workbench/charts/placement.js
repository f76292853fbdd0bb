// Where to draw buses that have no coordinates. Distance on the page imitates the number of lines between two buses:
// stress is lowered pair by pair. Each bus heeds only its nearest and a few far ones, so time grows linearly.

import { extent, sum } from "../format.js";

const NEAREST = 60;
const PIVOTS = 40;
const ROUNDS = 40;

/** {x, y} for `size` buses joined by `edges`, which are pairs of indices. The same input gives the same picture. */
export function place(size, edges) {
  const neighbours = neighboursOf(size, edges);
  const points = { x: new Float64Array(size), y: new Float64Array(size) };
  placeIslands(islandsOf(neighbours), neighbours, points);
  return points;
}

/** Fills in the `points` of the buses that are not `fixed`. A line is `usual` long, unless fixed buses show better. */
export function placeAround(points, fixed, edges, usual) {
  const { x, y } = points;
  const neighbours = neighboursOf(fixed.length, edges);
  const anchors = [...fixed.keys()].filter((bus) => fixed[bus]);
  const lengths = anchors.slice(0, 200).flatMap((bus) =>
    [...hops(neighbours, bus, NEAREST)]
      .filter(([other]) => fixed[other])
      .map(([other, d]) => Math.hypot(x[bus] - x[other], y[bus] - y[other]) / d)
      .filter((length) => length > 0)
      .slice(0, 2),
  );
  const unit = Math.min(lengths.sort((a, b) => a - b)[lengths.length >> 1] ?? usual, 2 * usual);
  const [[left], [bottom]] = [x, y].map((values) => extent(anchors.map((bus) => values[bus])));
  const scaled = { x: x.map((value) => (value - left) / unit), y: y.map((value) => (value - bottom) / unit) };
  const { true: held = [], false: loose = [] } = Object.groupBy(islandsOf(neighbours), (island) =>
    island.some((bus) => fixed[bus]),
  );
  for (const island of held) relax(island, neighbours, scaled, fixed);
  if (loose.length) placeIslands(loose, neighbours, scaled);
  for (const bus of loose.flat()) scaled.y[bus] -= 1.5; // below the map
  for (const bus of fixed.keys())
    if (!fixed[bus]) [x[bus], y[bus]] = [left + unit * scaled.x[bus], bottom + unit * scaled.y[bus]];
}

function neighboursOf(size, edges) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  return neighbours;
}

function islandsOf(neighbours) {
  const [islands, seen] = [[], new Set()];
  for (const bus of neighbours.keys()) {
    if (seen.has(bus)) continue;
    islands.push([...hops(neighbours, bus).keys()]);
    islands.at(-1).forEach((member) => seen.add(member));
  }
  return islands;
}

function placeIslands(islands, neighbours, points) {
  for (const island of islands) {
    relax(island, neighbours, points);
    turnLengthwise(island, points);
  }
  pack(islands, points);
}

/** The distance from `start` to each bus, nearest first, until `most` are known. */
function hops(neighbours, start, most = Infinity) {
  const found = new Map([[start, 0]]);
  for (const [bus, distance] of found) {
    if (found.size > most) break;
    for (const next of neighbours[bus]) if (!found.has(next)) found.set(next, distance + 1);
  }
  return found;
}

function relax(island, neighbours, { x, y }, fixed = []) {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const terms = []; // bus, other, distance, weight
  const free = island.filter((bus) => !fixed[bus]);
  for (const bus of free) {
    const near = [...hops(neighbours, bus, NEAREST)];
    // Real lines differ in length, so fixed buses beyond the nearest would only pull it away from its neighbours.
    const reach = near.find(([other]) => fixed[other])?.[1];
    for (const [other, d] of near) if (d && !(d > reach && (fixed[other] || d > 2))) terms.push([bus, other, d, 1 / d ** 2]);
  }
  let span = 10;
  const pivots = free.length > Math.max(NEAREST, 0.9 * island.length) ? PIVOTS : 0;
  for (let pivot = 0; pivot < pivots; pivot++) {
    const other = island[Math.floor(((pivot + 0.5) * island.length) / pivots)];
    for (const [bus, d] of hops(neighbours, other)) {
      if (d > 3 && !fixed[bus]) terms.push([bus, other, d, island.length / pivots / 4 / d ** 2]);
      span = Math.max(span, d);
    }
  }
  for (let last = terms.length - 1; last > 0; last--) {
    const pick = Math.floor(random() * (last + 1));
    [terms[last], terms[pick]] = [terms[pick], terms[last]];
  }
  const flat = new Float64Array(terms.length * 4);
  terms.forEach((term, index) => flat.set(term, index * 4));
  for (const bus of free) [x[bus], y[bus]] = [random(), random()];
  const rounds = free.length > NEAREST ? ROUNDS : 5 * ROUNDS;
  for (let round = 0; round < rounds; round++) {
    const step = span ** 2 * (0.02 / span ** 2) ** (round / (rounds - 1));
    for (let at = 0; at < flat.length; at += 4) {
      const bus = flat[at],
        dx = x[bus] - x[flat[at + 1]],
        dy = y[bus] - y[flat[at + 1]];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const pull = (Math.min(step * flat[at + 3], 0.9) * (length - flat[at + 2])) / length;
      x[bus] -= pull * dx;
      y[bus] -= pull * dy;
    }
  }
}

function turnLengthwise(island, { x, y }) {
  const mean = (of) => sum(island.map(of)) / island.length;
  const [cx, cy] = [mean((bus) => x[bus]), mean((bus) => y[bus])];
  const angle =
    Math.atan2(
      2 * mean((bus) => (x[bus] - cx) * (y[bus] - cy)),
      mean((bus) => (x[bus] - cx) ** 2 - (y[bus] - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const bus of island) [x[bus], y[bus]] = [x[bus] * cos + y[bus] * sin, y[bus] * cos - x[bus] * sin];
}

/** Islands stand in rows, the largest first. */
function pack(islands, { x, y }) {
  const boxes = islands
    .sort((a, b) => b.length - a.length)
    .map((island) => {
      const [[left, right], [bottom, top]] = [x, y].map((values) => extent(island.map((bus) => values[bus])));
      return { island, left, top, width: right - left + 1, height: top - bottom + 1 };
    });
  const rowWidth = Math.max(boxes[0].width, Math.sqrt(2 * sum(boxes.map(({ width, height }) => width * height))));
  let [across, down, rowHeight] = [0, 0, 0];
  for (const { island, left, top, width, height } of boxes) {
    if (across >= rowWidth) [across, down, rowHeight] = [0, down + rowHeight, 0];
    for (const bus of island) [x[bus], y[bus]] = [x[bus] - left + across, y[bus] - top - down];
    [across, rowHeight] = [across + width, Math.max(rowHeight, height)];
  }
}
