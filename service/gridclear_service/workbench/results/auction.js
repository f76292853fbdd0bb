import { axis, chart, COLOURS, hover } from "../charts/chart.js";
import { bars } from "../charts/compare.js";
import { el } from "../dom.js";
import { number } from "../format.js";

const DESIGNS = { auction: "This auction", competitive: "Bids at cost", fixed_demand: "Fixed demand" };

export function auctionView({ bid_curve: curve, bidders, designs, notes }) {
  const costs = curve.map(({ cost }) => cost);
  const traces = [
    { name: "Cost", mode: "lines", x: costs, y: costs, line: { color: COLOURS.grey, dash: "dot" }, hoverinfo: "skip" },
    {
      name: "Bid of one unit",
      mode: "lines",
      x: costs,
      y: curve.map(({ unit_bid: bid }) => bid),
      line: { color: COLOURS.blue, width: 2.5 },
      fill: "tonexty",
      fillcolor: `${COLOURS.blue}22`,
      hovertemplate: "Cost %{x:.4f}, bid %{y:.4f}<extra></extra>",
    },
    {
      name: "Bidders",
      mode: "markers",
      x: bidders.map(({ cost }) => cost),
      y: bidders.map(({ bid }) => bid),
      marker: { color: COLOURS.orange, size: bidders.length > 50 ? 5 : 11, line: { color: "#fff", width: 1 } },
      ...hover(bidders.map(({ id, bid }) => `${id} bids ${number(bid)}`)),
    },
  ];
  const labels = designs.map(({ id }) => DESIGNS[id]);
  const series = (name, key, colour) => ({ name, colour, values: designs.map((design) => design[key]) });
  const surpluses = [
    series("Producers", "producer_surplus", COLOURS.blue),
    series("Consumers", "consumer_surplus", COLOURS.orange),
  ];
  return [
    chart(
      "The bid curve",
      "What a seller bids at each cost. The shaded gap is the markup. A bidder's own bid also counts its transaction costs.",
      traces,
      { xaxis: axis("Cost of a unit"), yaxis: axis("Bid for a unit") },
      { wide: true, height: 280 },
    ),
    bars("Expected price paid", "", labels, [series("price", "average_price")], "Price a unit"),
    bars("Expected surplus", "What trade is worth to each side.", labels, surpluses, "Surplus an hour"),
    notes.map((note) => el("p.hint", note)),
  ];
}
