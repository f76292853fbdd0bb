// Every explanation that the page gives, in plain words.

import { STUDIES } from "./draft.js";
import { STRATEGIES } from "./strategies.js";

export const STUDY_TEXTS = {
  clear: "Finds the prices, and which plants run, from the offers as they stand.",
  market_power:
    "Finds who is pivotal, what each owner could gain alone, and what a merger would do. Offers are taken as true costs.",
  supply_function: "Every owner chooses its offer prices for profit. Finds offers that none of them would change.",
  cournot: "Every owner chooses how many MW to sell. Finds quantities that none of them would change.",
  best_response: "Finds the offers that earn one owner the most while its rivals keep theirs.",
  mitigation: "Finds how much contracted load the operator must interrupt so that withholding stops paying.",
  auction: "Finds how sellers bid when each knows its own cost and can only guess the others'.",
  sweep: "Repeats a study while one or more inputs change, such as demand or a line's limit.",
};

const STRATEGY_TEXTS = {
  unit_multiplier: "Each plant offers its cost times a number of its own. It suits a few plants with sloped costs.",
  firm_multiplier:
    "All of an owner's plants offer their costs times one number. A plant with no cost cannot raise its offer.",
  firm_markup: "An owner adds one amount per MWh to all its offers. It suits fleets on a network.",
  free: "An owner may offer each MW at any price from its cost up to the cap. It suits fleets in a pool or zones.",
};

const choicesOf = (named, texts) => Object.entries(named).map(([id, { label }]) => ({ name: label, text: texts[id] }));

/** `words` is a pattern with no capturing group, and `glossary` an anchor on that page. A longer phrase comes before its start. */
export const TERMS = [
  [
    "Three-pivotal-supplier test",
    "three[- ]pivotal(?:[- ]supplier)?|jointly pivotal",
    "three-pivotal-supplier-test",
    "A supplier fails if a full line cannot be relieved without it and the two largest others.",
  ],
  [
    "Pivotal",
    "pivotal",
    "pivotal",
    "An owner is pivotal when all its rivals together cannot meet demand, so some of its output must be bought.",
  ],
  [
    "Residual supply index",
    "residual supply(?: index)?|RSI",
    "residual-supply-index",
    "The capacity of an owner's rivals, divided by demand. Below 1, the owner is pivotal.",
  ],
  [
    "HHI",
    "HHI",
    "hhi",
    "A measure of concentration: the owners' shares in per cent, squared and added up. Ten equal owners give 1,000, and a monopoly 10,000.",
  ],
  [
    "Regret",
    "regrets?",
    "regret",
    "The most that an owner could add to its profit by changing only its own bids. In an equilibrium it is next to nothing.",
  ],
  [
    "Proof",
    "proofs?|proven",
    "proof",
    'A proven figure ("global" in tables) was checked against every choice that the model allows. One from a "search" is the best that was found, and a better one may exist.',
  ],
  ["Markup", "markups?", "markup", "How far an offer or a price lies above cost, per MWh."],
  [
    "Multiplier",
    "multipliers?",
    "multiplier",
    "A bid as a multiple of the true curve. At 1 a plant offers its cost, and at 1.2 it asks 20% more.",
  ],
  ["Free offers", "free offers", "strategy", STRATEGY_TEXTS.free],
  [
    "Fringe",
    "fringe",
    "fringe",
    "Many small firms taken together. They always offer at cost, are never pivotal, and add nothing to HHI.",
  ],
  [
    "Make-whole payment",
    "make[- ]whole",
    "make-whole-payment",
    "Money on top of the market price that covers the loss of a unit which was told to run, such as the cost of its start.",
  ],
  [
    "Lost opportunity",
    "lost opportunity",
    "lost-opportunity",
    "What a unit could have earned at these prices by choosing its own schedule, less what it does earn.",
  ],
  [
    "Shadow price",
    "shadow prices?",
    "shadow-price",
    "What one more MW of a limit, such as a line's, would be worth to the market. It is zero while the limit is not reached.",
  ],
  [
    "Congestion rent",
    "congestion rent",
    "congestion-rent",
    "What buyers pay beyond what sellers receive, because prices differ across full lines.",
  ],
  [
    "Congestion",
    "congest(?:ed|ion|ing)",
    "congestion",
    "A line is congested when it carries all that it may. Prices on its two sides can then differ.",
  ],
  ["Producer surplus", "producer surplus", "producer-surplus", "What sellers are paid, less their costs."],
  [
    "Consumer surplus",
    "consumer surplus",
    "consumer-surplus",
    "What the power is worth to buyers, less what they pay.",
  ],
  [
    "Welfare",
    "welfare",
    "welfare",
    "What the power is worth to buyers, less what it costs to make. Money that only moves from buyers to sellers does not change it.",
  ],
  [
    "Mixed equilibrium",
    "mixed equilibri(?:um|a)",
    "mixed-equilibrium",
    "Each owner varies its bids at random, and none gains by doing otherwise. The figures are averages.",
  ],
  [
    "Correlated equilibrium",
    "correlated equilibri(?:um|a)",
    "correlated-equilibrium",
    "Owners' bids vary together, and none would earn more by keeping to one fixed bid. The figures are averages.",
  ],
  [
    "Local equilibrium",
    "local equilibri(?:um|a)",
    "equilibrium",
    "Bids that no small change improves, though a large one does. Do not rely on it.",
  ],
  [
    "Equilibrium",
    "equilibri(?:um|a)",
    "equilibrium",
    "Bids that could last, because no owner gains by changing its own. A market can have several.",
  ],
  [
    "Cournot",
    "Cournot",
    "cournot",
    "A model in which each owner chooses how many MW to sell, and demand sets the price. It tends to give higher prices than competing on price.",
  ],
  [
    "Best response",
    "best responses?",
    "best-response",
    "The bids that earn an owner the most while its rivals keep theirs.",
  ],
  [
    "True bids",
    "true bids|competitive prices?",
    "competitive-price",
    "Everyone offers at cost and bids what the power is worth. That gives the competitive price, against which market power is measured.",
  ],
  [
    "Withholding",
    "withh(?:olding|olds?|eld)",
    "withholding",
    "Selling less to raise the price, by offering fewer MW or by asking more for them.",
  ],
  [
    "Must-run output",
    "must[- ]run (?:output|MW)",
    null,
    "The least that demand needs from an owner, within the lines' limits.",
  ],
  [
    "Output gap",
    "output gap",
    "output-gap",
    "Energy that did not run, though the price was above its estimated cost by more than a margin.",
  ],
  [
    "Reference price",
    "reference price",
    null,
    "For elastic loads, the price at which each takes just its stated MW. In observed conduct, the price if all had offered their estimated costs.",
  ],
  [
    "References",
    "references|reference curves?",
    "reference-curve",
    "Your estimates of what each offer's power costs to make, with which the real offers are compared.",
  ],
  ["Lerner index", "Lerner(?: index)?", "lerner-index", "The markup as a share of the price."],
  [
    "Price impact",
    "price impact",
    null,
    "How far the price would fall if this owner alone offered its estimated costs.",
  ],
  [
    "Conduct and impact tests",
    "(?:fails )?(?:conduct|impact) margin|fails (?:conduct|impact)",
    null,
    "An offer fails conduct if it is too far above its estimated cost. It fails impact if such offers also raise the price too far. The margins say how far.",
  ],
  [
    "Price cap",
    "price cap",
    "price-cap",
    "The highest price allowed. Demand that cannot be met at that price is shed.",
  ],
  [
    "Elasticity",
    "elastic(?:ity|ities)?",
    "elasticity",
    "How demand answers the price. At 0.1, a price 10% above the reference price cuts demand by 1%.",
  ],
  ["Divestiture", "divestitures?", "divestiture", "A sale of plants by the merging owners, as a remedy."],
  [
    "Forward contracts",
    "contract (?:shares?|MW)|forward contracts?",
    null,
    "Power sold ahead at a fixed price, on which a higher market price earns nothing. A share is of the owner's output under true bids, from 0 to 1.",
  ],
  [
    "Net position",
    "net positions?|net MW",
    null,
    "An owner's output, less its contracts and its own purchases: the MW on which a higher price pays.",
  ],
  ["Price setter", "price setters?", null, "The owner whose offer above cost sets the price."],
  [
    "Merit order",
    "merit order",
    "merit-order",
    "The offers from the cheapest to the dearest, which is the order in which they are used.",
  ],
  [
    "Marginal unit",
    "marginal units?",
    "marginal-unit",
    "The unit that would supply one more MW, and so sets the price.",
  ],
  ["Shed", "shed", null, "Demand that is not served."],
  ["Interruptible load", "interruptible load", null, "Demand that has agreed to be cut when the operator asks."],
].map(([name, words, glossary, text]) => ({ name, words, glossary, text }));

const GAP = {
  text: "How far the schedule's cost may be from the best possible, as a share of that cost.",
  glossary: "optimality-gap",
};
const SET_BY = {
  text: "What stops the price from going higher: competition, the price cap, or a bound that the request put on bids.",
};
const RAMP = { text: "The most that output can change in an hour, in MW.", glossary: "ramp" };

/** Whole labels of fields and columns, whose words mean something else in running text. */
export const LABELS = {
  Study: { text: "What is worked out for the market.", choices: choicesOf(STUDIES, STUDY_TEXTS) },
  Strategy: {
    text: "What an owner may change in its offers.",
    glossary: "strategy",
    choices: choicesOf(STRATEGIES, STRATEGY_TEXTS),
  },
  Structure: {
    text: "Shares, HHI and who is pivotal. These show who could have market power, not whether using it pays.",
  },
  "Raising bids": { text: "What each owner could gain alone by asking more than its costs.", glossary: "withholding" },
  "Withholding capacity": { text: "What each owner could gain alone by offering fewer MW.", glossary: "withholding" },
  "Observed conduct": {
    text: "The real offers, compared with your estimates of their costs.",
    glossary: "reference-curve",
  },
  Players: { text: "The owners that bid for their own profit. All others bid the truth." },
  Tolerance: {
    text: "The share of its profit that an owner may still be able to gain in an equilibrium. 0.0001 is 0.01%.",
  },
  Search: {
    text: "Global looks at every bid within the bounds. Local looks only at small changes, and can miss a better bid.",
  },
  "Hold bids through all periods": {
    text: "Each owner keeps one bid for all periods. Otherwise it chooses afresh in each.",
  },
  "Firms foresee congestion": {
    text: "Each owner reckons with how its MW fill the lines. Otherwise it takes the price differences between buses as given.",
  },
  Sensitivity: {
    text: "The same comparison under other contracts and elasticities, to see whether the answer depends on them.",
  },
  "Share threshold": {
    text: "The merged owner's share of the market, from 0 to 1, above which the merger can be flagged.",
  },
  Bus: { text: "A place on the network, or a zone, with a price of its own.", glossary: "bus" },
  Profile: { text: "A named list of factors, one a period, that scales the MW: the shape of wind, sun or demand." },
  Reactance: {
    text: "How much a line opposes the flow. Power divides among parallel paths, and more takes the one with less reactance.",
  },
  Emergency: { text: "The line's limit after the outage of another." },
  "Power flow": {
    text: "DC is the usual linear model, with no losses. AC adds losses, voltages and reactive power, and is slower.",
    glossary: "dc-power-flow",
  },
  "Secure against": {
    text: "Keeps flows within their limits even after the loss of any one line.",
    glossary: "contingency",
  },
  "Overload penalty": { text: "The cost of each MW past a limit after an outage. With none, no overload is allowed." },
  "Ramp up": RAMP,
  "Ramp down": RAMP,
  Cyclic: { text: "The store ends with the energy that it began with." },
  "One way": { text: "The store may not charge and discharge in the same period." },
  "Shortage price": { text: "The cost of each MW by which the reserve falls short.", glossary: "reserve" },
  Gap: GAP,
  "Gap to prove": GAP,
  "Set by": SET_BY,
  "Limited by": SET_BY,
  "Price set by": SET_BY,
  "Gain bound": { text: "A proven ceiling on what the owner could gain." },
  "Gain taken": { text: "What the owner's real offers gained, as a share of the most that it could have gained." },
};
