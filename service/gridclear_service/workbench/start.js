// The first page: files, templates and examples.

import { get } from "./api.js";
import { button, byId, el, fill } from "./dom.js";
import { saveTemplate } from "./files.js";
import { forgetAll, latestLink, recall } from "./memory.js";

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

export async function showStart() {
  const link = await latestLink();
  const latest = link && (await recall(link));
  const forget = button("Forget recent work", () => forgetAll().then(showStart), { class: "link" });
  fill(
    byId("resume"),
    latest && el("span.links", el("a", { href: `#${link}` }, `Continue with ${latest.title}`), forget),
  );
  const examples = await listExamples();
  const routes = new Set([...Object.keys(GROUPS), ...examples.map(({ route }) => route)]);
  fill(
    byId("examples"),
    [...routes].flatMap((route) => examples.filter((example) => example.route === route)).map(card),
  );
}

function card({ name, description, route }) {
  const href = `#example=${encodeURIComponent(name)}`;
  return el(
    "a.card.example",
    { href },
    el("span.kind", GROUPS[route] ?? route),
    el("strong", name),
    el("span.about", description),
  );
}
