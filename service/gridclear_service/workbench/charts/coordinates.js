// Where the buses stand on a map: at their coordinates, or else by their connections.

import { extent } from "../format.js";
import { place, placeAround } from "./placement.js";

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * {x, y} for the `buses`, which `edges` join by index, and a `note` on how they were placed. If they have
 * coordinates, `stretch` is how much longer a unit of y is than one of x. Buses at one spot are moved `apart`,
 * as a share of the map.
 */
export function positions(buses, edges, apart) {
  const isGiven = buses.map(({ x, y }) => Number.isFinite(x) && Number.isFinite(y));
  const given = buses.filter((_, index) => isGiven[index]);
  const [[west, east], [south, north]] = ["x", "y"].map((key) => extent(given.map((bus) => bus[key])));
  if (!(east > west || north > south)) return { ...place(buses.length, edges), note: "Placed by connection, not geography." };

  // A drawing's own coordinates mostly begin near 0, and latitudes do not.
  const middle = (north + south) / 2;
  const isDegrees = west >= -180 && east <= 360 && south > -85 && north < 85 && north - south < Math.abs(middle);
  const stretch = isDegrees ? 1 / Math.cos((middle * Math.PI) / 180) : 1;
  const points = { x: Float64Array.from(buses, ({ x }) => x), y: Float64Array.from(buses, ({ y }) => y * stretch) };
  const size = Math.max(east - west, (north - south) * stretch);
  const missing = buses.length - given.length;
  if (missing) placeAround(points, isGiven, edges, size / 10);
  const moved = spread(points, size / 1000, apart * size);
  const notes = [
    `Buses stand at their coordinates${isDegrees ? ", taken as longitude and latitude" : ""}.`,
    missing && `${missing} without any ${missing > 1 ? "are" : "is"} placed by connection.`,
    moved && "Those at one spot are drawn a little apart.",
  ];
  return { x: points.x, y: points.y.map((y) => y / stretch), stretch, note: notes.filter(Boolean).join(" ") };
}

/** The first bus in each square of side `grain` stays, and the others go round it. Tells whether any moved. */
function spread({ x, y }, grain, step) {
  const spots = Map.groupBy(x.keys(), (bus) => `${Math.round(x[bus] / grain)} ${Math.round(y[bus] / grain)}`);
  for (const spot of spots.values())
    spot.forEach((bus, turn) => {
      x[bus] += step * Math.sqrt(turn) * Math.cos(turn * GOLDEN_ANGLE);
      y[bus] += step * Math.sqrt(turn) * Math.sin(turn * GOLDEN_ANGLE);
    });
  return spots.size < x.length;
}
