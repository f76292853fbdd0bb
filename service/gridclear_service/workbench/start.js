// The first page: questions, files, templates and examples.

import { get } from "./api.js";
import { button, byId, el, fill } from "./dom.js";
import { explained } from "./explain.js";
import { saveTemplate } from "./files.js";
import { forgetAll, latestLink, recall } from "./memory.js";
import { QUESTIONS } from "./questions.js";

const TEMPLATES = ["pool.xlsx", "network.xlsx", "day.xlsx", "pool.csv", "network.zip"];
const GROUPS = {
  "/clear": "Clearing",
  "/market-power": "Market power",
  "/equilibrium": "Equilibrium",
  "/best-response": "Best response",
  "/sweep": "Sweep",
};

export function listenForFiles(open) {
  const picker = byId("file");
  for (const opener of document.querySelectorAll(".open-file")) opener.onclick = () => picker.click();
  picker.onchange = () => {
    open([...picker.files]);
    picker.value = ""; // so that the same file can be opened again once it is mended
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") open([...event.dataTransfer.files]);
    });
  }
  byId("templates").append(
    el(
      "span.links",
      TEMPLATES.map((name) => button(name, () => saveTemplate(name), { class: "link" })),
    ),
  );
}

let listing = null;

export async function listExamples() {
  listing ??= await get("examples");
  return listing;
}

export const pickedQuestion = () => byId("questions").elements.question?.value;

function showNextStep() {
  const question = QUESTIONS[pickedQuestion()];
  byId("next-step").textContent =
    question?.next ?? "With no question picked, you see the prices first and can ask from there.";
}

function questionCard([value, { label, about, example }]) {
  const radio = el("input", { type: "radio", name: "question", value, onchange: showNextStep });
  const link = { href: `#example=${example}&question=${value}`, "aria-label": `Try it on an example: ${label}` };
  return el(
    "div.card.question",
    el("label", radio, label),
    el("p", explained(about)),
    el("a", link, "Try it on an example"),
  );
}

export async function showStart() {
  fill(byId("questions"), Object.entries(QUESTIONS).map(questionCard));
  showNextStep();
  const link = await latestLink();
  const latest = link && (await recall(link));
  const forget = button("Forget recent work", () => forgetAll().then(showStart), { class: "link" });
  fill(
    byId("resume"),
    latest && el("span.links", el("a", { href: `#${link}` }, `Continue with ${latest.title}`), forget),
  );
  const examples = await listExamples();
  const routes = new Set([...Object.keys(GROUPS), ...examples.map(({ route }) => route)]);
  const cards = [...routes]
    .flatMap((route) => examples.filter((example) => example.route === route))
    .sort((a, b) => (b.name === QUESTIONS.prices.example) - (a.name === QUESTIONS.prices.example));
  const section = (title, listed) => [el("h2", title), el("div.examples", listed.map(card))];
  fill(
    byId("examples"),
    section(
      "Examples on made-up markets",
      cards.filter(({ paper }) => !paper),
    ),
    section(
      "Examples from the papers",
      cards.filter(({ paper }) => paper),
    ),
  );
}

function card({ name, title, description, paper, route }) {
  const href = `#example=${encodeURIComponent(name)}`;
  return el(
    "a.card.example",
    { href },
    el("span.kind", GROUPS[route] ?? route),
    el("strong", title),
    el("span.about", paper ?? description),
  );
}
