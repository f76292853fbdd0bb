import { supplyAndDemand } from "../charts/curves.js";
import { meritOrder } from "../charts/merit_order.js";
import { networks } from "../charts/network.js";
import { amount, price, sum } from "../format.js";
import { moneySpan, onAverage } from "../periods/horizon.js";
import { averagePrice, tiles } from "./figures.js";
import { publishedListing } from "./published.js";
import { scheduleListings, scheduleTiles } from "./schedule.js";

export function clearingView(result, request) {
  const { totals, offers, buses, periods } = result;
  const [mw, span] = [`MW${onAverage(periods)}`, moneySpan(periods)];
  return [
    tiles(
      ["Average price", price(averagePrice(result, periods)), "per MWh bought"],
      ["Output", amount(sum(offers.map((offer) => offer.mw))), mw],
      ["Producer surplus", amount(totals.producer_surplus), span],
      buses.length > 1
        ? ["Congestion rent", amount(totals.congestion_rent), span]
        : ["Cost", amount(totals.cost), span],
      totals.loss_mw !== undefined && ["Losses", amount(totals.loss_mw), mw],
    ),
    scheduleTiles(result),
    publishedListing(result.published_prices),
    scheduleListings(result),
    meritOrder(request?.market, result, periods),
    networks(request?.market, [["Prices on the network", result]], periods),
    supplyAndDemand(request?.market, result, periods),
  ];
}
