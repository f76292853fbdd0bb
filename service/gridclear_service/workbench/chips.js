// Some names, picked from many.

import { button, el, fill } from "./dom.js";

/** `onChange` gets all the picked names. `prepare` sees the list of choices each time that it is drawn. */
export function chips(label, choices, picked, onChange, prepare = (chooser) => chooser) {
  const node = el("div.chips", { role: "group", "aria-label": label });
  const change = (names) => {
    picked = names;
    onChange(names);
    draw().focus();
  };
  function draw() {
    const left = choices.filter((name) => !picked.includes(name));
    const options = ["Choose", ...left].map((name) => el("option", name));
    const chooser = prepare(el("select", { "aria-label": label }, options));
    const add = button("Add", () => chooser.selectedIndex > 0 && change([...picked, left[chooser.selectedIndex - 1]]), {
      "aria-label": `Add to ${label}`,
    });
    const chip = (name) =>
      button(`${name} ×`, () => change(picked.filter((other) => other !== name)), {
        class: "chip",
        "aria-label": `Remove ${name}`,
      });
    fill(node, picked.map(chip), chooser, add);
    return chooser;
  }
  draw();
  return node;
}
