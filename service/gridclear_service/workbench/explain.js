// Explanations of terms, which open on a click, a touch or a key.

import { button, byId, el, fill } from "./dom.js";
import { LABELS, TERMS } from "./terms.js";

const GLOSSARY = "workbench/manual/docs/glossary.md";
const MARGIN_PX = 12;

// One group for each term. Of those that start at the same word, the first that is listed wins.
const ANY_TERM = new RegExp(`\\b(?:${TERMS.map(({ words }) => `(${words})`).join("|")})\\b`, "gi");
const termOf = (match) => TERMS[match.slice(1).findIndex(Boolean)];

function paragraphs({ name, text, glossary, choices = [] }) {
  const link = glossary && el("a", { href: `${GLOSSARY}#${glossary}`, target: "_blank" }, "More in the glossary");
  return [el("p", el("strong", `${name}. `), text, " ", link), choices.map(paragraphs)];
}

function open(terms, opener) {
  const box = fill(byId("explanation"), terms.map(paragraphs));
  opener.focus({ preventScroll: true }); // closing gives the focus back to it
  box.showPopover();
  const { left, top, bottom } = opener.getBoundingClientRect();
  const isAbove = bottom + box.offsetHeight + MARGIN_PX > innerHeight && top > box.offsetHeight + MARGIN_PX;
  const furthest = document.documentElement.clientWidth - box.offsetWidth - MARGIN_PX;
  box.style.left = `${scrollX + Math.max(Math.min(left, furthest), MARGIN_PX)}px`;
  box.style.top = `${scrollY + (isAbove ? top - box.offsetHeight - 6 : bottom + 6)}px`;
  box.focus({ preventScroll: true });
}

/** A "?" button for a label or heading, or null if it has nothing to explain. */
export function helpFor(label) {
  const terms = Object.hasOwn(LABELS, label)
    ? [{ name: label, ...LABELS[label] }]
    : [...new Set([...label.matchAll(ANY_TERM)].map(termOf))];
  if (!terms.length) return null;
  const name = `Explain ${terms.map((term) => term.name).join(" and ")}`;
  return button(null, ({ target }) => open(terms, target), {
    class: "help",
    "aria-label": name,
    "aria-haspopup": "dialog",
  });
}

/** Gives a "?" to the headline figures and the titles among `nodes`, which are returned. */
export function withHelp(nodes) {
  for (const node of [nodes].flat(Infinity))
    for (const title of node?.querySelectorAll?.("dt, h2") ?? []) title.append(helpFor(title.textContent) ?? "");
  return nodes;
}

/** Running text, in which each term that is not yet in `seen` can be pressed. */
export function explained(text, seen = new Set()) {
  const parts = [];
  let end = 0;
  for (const match of text.matchAll(ANY_TERM)) {
    const term = termOf(match);
    if (seen.has(term)) continue;
    seen.add(term);
    parts.push(text.slice(end, match.index), marked(match[0], term));
    end = match.index + match[0].length;
  }
  return [...parts, text.slice(end)];
}

/** Not a <button>, which cannot break across lines. */
function marked(words, term) {
  const onclick = ({ target }) => open([term], target);
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    onclick(event);
  };
  return el("span.term", { role: "button", tabindex: 0, "aria-haspopup": "dialog", onclick, onkeydown }, words);
}
