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
  {
    name: "Three-pivotal-supplier test",
    words: "three[- ]pivotal(?:[- ]supplier)?|jointly pivotal",
    glossary: "three-pivotal-supplier-test",
    text: "A supplier fails if a full line cannot be relieved without it and the two largest others.",
  },
  {
    name: "Pivotal",
    words: "pivotal",
    glossary: "pivotal",
    text: "An owner is pivotal when all its rivals together cannot meet demand, so some of its output must be bought.",
  },
  {
    name: "Residual supply index",
    words: "residual supply(?: index)?|RSI",
    glossary: "residual-supply-index",
    text: "The capacity of an owner's rivals, divided by demand. Below 1, the owner is pivotal.",
  },
  {
    name: "HHI",
    words: "HHI",
    glossary: "hhi",
    text: "A measure of concentration: the owners' shares in per cent, squared and added up. Ten equal owners give 1,000, and a monopoly 10,000.",
  },
  {
    name: "Regret",
    words: "regrets?",
    glossary: "regret",
    text: "The most that an owner could add to its profit by changing only its own bids. In an equilibrium it is next to nothing.",
  },
  {
    name: "Proof",
    words: "proofs?|proven",
    glossary: "proof",
    text: 'A proven figure ("global" in tables) was checked against every choice that the model allows. One from a "search" is the best that was found, and a better one may exist.',
  },
  {
    name: "Markup",
    words: "markups?",
    glossary: "markup",
    text: "How far an offer or a price lies above cost, per MWh.",
  },
  {
    name: "Multiplier",
    words: "multipliers?",
    glossary: "multiplier",
    text: "A bid as a multiple of the true curve. At 1 a plant offers its cost, and at 1.2 it asks 20% more.",
  },
  { name: "Free offers", words: "free offers", glossary: "strategy", text: STRATEGY_TEXTS.free },
  {
    name: "Fringe",
    words: "fringe",
    glossary: "fringe",
    text: "Many small firms taken together. They always offer at cost, are never pivotal, and add nothing to HHI.",
  },
  {
    name: "Make-whole payment",
    words: "make[- ]whole",
    glossary: "make-whole-payment",
    text: "Money on top of the market price that covers the loss of a unit which was told to run, such as the cost of its start.",
  },
  {
    name: "Lost opportunity",
    words: "lost opportunity",
    glossary: "lost-opportunity",
    text: "What a unit could have earned at these prices by choosing its own schedule, less what it does earn.",
  },
  {
    name: "Shadow price",
    words: "shadow prices?",
    glossary: "shadow-price",
    text: "What one more MW of a limit, such as a line's, would be worth to the market. It is zero while the limit is not reached.",
  },
  {
    name: "Congestion rent",
    words: "congestion rent",
    glossary: "congestion-rent",
    text: "What buyers pay beyond what sellers receive, because prices differ across full lines.",
  },
  {
    name: "Congestion",
    words: "congest(?:ed|ion|ing)",
    glossary: "congestion",
    text: "A line is congested when it carries all that it may. Prices on its two sides can then differ.",
  },
  {
    name: "Producer surplus",
    words: "producer surplus",
    glossary: "producer-surplus",
    text: "What sellers are paid, less their costs.",
  },
  {
    name: "Consumer surplus",
    words: "consumer surplus",
    glossary: "consumer-surplus",
    text: "What the power is worth to buyers, less what they pay.",
  },
  {
    name: "Welfare",
    words: "welfare",
    glossary: "welfare",
    text: "What the power is worth to buyers, less what it costs to make. Money that only moves from buyers to sellers does not change it.",
  },
  {
    name: "Mixed equilibrium",
    words: "mixed equilibri(?:um|a)",
    glossary: "mixed-equilibrium",
    text: "Each owner varies its bids at random, and none gains by doing otherwise. The figures are averages.",
  },
  {
    name: "Correlated equilibrium",
    words: "correlated equilibri(?:um|a)",
    glossary: "correlated-equilibrium",
    text: "Owners' bids vary together, and none would earn more by keeping to one fixed bid. The figures are averages.",
  },
  {
    name: "Local equilibrium",
    words: "local equilibri(?:um|a)",
    glossary: "equilibrium",
    text: "Bids that no small change improves, though a large one does. Do not rely on it.",
  },
  {
    name: "Equilibrium",
    words: "equilibri(?:um|a)",
    glossary: "equilibrium",
    text: "Bids that could last, because no owner gains by changing its own. A market can have several.",
  },
  {
    name: "Cournot",
    words: "Cournot",
    glossary: "cournot",
    text: "A model in which each owner chooses how many MW to sell, and demand sets the price. It tends to give higher prices than competing on price.",
  },
  {
    name: "Best response",
    words: "best responses?",
    glossary: "best-response",
    text: "The bids that earn an owner the most while its rivals keep theirs.",
  },
  {
    name: "True bids",
    words: "true bids|competitive prices?",
    glossary: "competitive-price",
    text: "Everyone offers at cost and bids what the power is worth. That gives the competitive price, against which market power is measured.",
  },
  {
    name: "Withholding",
    words: "withh(?:olding|olds?|eld)",
    glossary: "withholding",
    text: "Selling less to raise the price, by offering fewer MW or by asking more for them.",
  },
  {
    name: "Must-run output",
    words: "must[- ]run (?:output|MW)",
    text: "The least that demand needs from an owner, within the lines' limits.",
  },
  {
    name: "Output gap",
    words: "output gap",
    glossary: "output-gap",
    text: "Energy that did not run, though the price was above its estimated cost by more than a margin.",
  },
  {
    name: "Reference price",
    words: "reference price",
    text: "For elastic loads, the price at which each takes just its stated MW. In observed conduct, the price if all had offered their estimated costs.",
  },
  {
    name: "References",
    words: "references|reference curves?",
    glossary: "reference-curve",
    text: "Your estimates of what each offer's power costs to make, with which the real offers are compared.",
  },
  {
    name: "Lerner index",
    words: "Lerner(?: index)?",
    glossary: "lerner-index",
    text: "The markup as a share of the price.",
  },
  {
    name: "Price impact",
    words: "price impact",
    text: "How far the price would fall if this owner alone offered its estimated costs.",
  },
  {
    name: "Conduct and impact tests",
    words: "(?:fails )?(?:conduct|impact) margin|fails (?:conduct|impact)",
    text: "An offer fails conduct if it is too far above its estimated cost. It fails impact if such offers also raise the price too far. The margins say how far.",
  },
  {
    name: "Price cap",
    words: "price cap",
    glossary: "price-cap",
    text: "The highest price allowed. Demand that cannot be met at that price is shed.",
  },
  {
    name: "Elasticity",
    words: "elastic(?:ity|ities)?",
    glossary: "elasticity",
    text: "How demand answers the price. At 0.1, a price 10% above the reference price cuts demand by 1%.",
  },
  {
    name: "Divestiture",
    words: "divestitures?",
    glossary: "divestiture",
    text: "A sale of plants by the merging owners, as a remedy.",
  },
  {
    name: "Forward contracts",
    words: "contract (?:shares?|MW)|forward contracts?",
    text: "Power sold ahead at a fixed price, on which a higher market price earns nothing. A share is of the owner's output under true bids, from 0 to 1.",
  },
  {
    name: "Net position",
    words: "net positions?|net MW",
    text: "An owner's output, less its contracts and its own purchases: the MW on which a higher price pays.",
  },
  { name: "Price setter", words: "price setters?", text: "The owner whose offer above cost sets the price." },
  {
    name: "Merit order",
    words: "merit order",
    glossary: "merit-order",
    text: "The offers from the cheapest to the dearest, which is the order in which they are used.",
  },
  {
    name: "Marginal unit",
    words: "marginal units?",
    glossary: "marginal-unit",
    text: "The unit that would supply one more MW, and so sets the price.",
  },
  { name: "Shed", words: "shed", text: "Demand that is not served." },
  {
    name: "Interruptible load",
    words: "interruptible load",
    text: "Demand that has agreed to be cut when the operator asks.",
  },
];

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
