import { supplyAndDemand } from "../charts/curves.js";
import { networks } from "../charts/network.js";
import { amount, price, sum } from "../format.js";
import { averagePrice, tiles } from "./figures.js";

export function clearingView(result, request) {
  const { totals, offers, buses } = result;
  return [
    tiles(
      ["Average price", price(averagePrice(result)), "per MWh bought"],
      ["Output", amount(sum(offers.map(({ mw }) => mw))), "MW"],
      ["Producer surplus", amount(totals.producer_surplus), "an hour"],
      buses.length > 1
        ? ["Congestion rent", amount(totals.congestion_rent), "an hour"]
        : ["Cost", amount(totals.cost), "an hour"],
      totals.loss_mw !== undefined && ["Losses", amount(totals.loss_mw), "MW"],
    ),
    networks(request?.market, [["Prices on the network", result]]),
    supplyAndDemand(request?.market, result),
  ];
}
