// The one way that elements are made. Strings become text nodes, so nothing is ever parsed as HTML.

/** `el("p.hint", {title, onclick}, ...children)`. Children may be nested lists; null and false are skipped. */
export function el(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, rest);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const byId = (id) => document.getElementById(id);

let lastId = 0;
export const newId = () => `id-${++lastId}`;

export const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, label);

/** `choices` are [value, label] pairs. */
export function select(choices, chosen, onChoose, attributes = {}) {
  const options = choices.map(([value, label]) => el("option", { selected: value === chosen }, label));
  const onchange = (event) => onChoose(choices[event.target.selectedIndex][0]);
  return el("select", { onchange, ...attributes }, options);
}

/** `help` stands beside the label, not in it, so that pressing it leaves the control alone. */
export function labelled(label, control, help) {
  control.id ||= newId();
  return el("div.field", el("span", el("label", { for: control.id }, label), help), control);
}

/** Tabs that the arrow keys move through. Each is {label, render}; only the chosen one is rendered. */
export function tabs(name, items, first = 0, onChoose = () => {}) {
  const panel = el("div.panel", { role: "tabpanel", id: newId() });
  const choose = (chosen) => {
    buttons.forEach((tab, index) => {
      tab.setAttribute("aria-selected", index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
    });
    panel.setAttribute("aria-labelledby", buttons[chosen].id);
    fill(panel, items[chosen].render());
    onChoose(chosen);
  };
  const buttons = items.map(({ label }, index) => {
    const onkeydown = ({ key }) => {
      const next = { ArrowRight: index + 1, ArrowLeft: index - 1, Home: 0, End: -1 }[key] % items.length;
      if (Number.isNaN(next)) return;
      buttons.at(next).focus();
      buttons.at(next).click();
    };
    return button(label, () => choose(index), { role: "tab", id: newId(), "aria-controls": panel.id, onkeydown });
  });
  choose(Math.min(first, items.length - 1));
  return [el("div.tabs", { role: "tablist", "aria-label": name }, buttons), panel];
}

/** Which of "inputs" and "result" is shown. */
export function turnTo(side) {
  byId("bench").dataset.side = side;
  for (const choice of byId("sides").children) choice.setAttribute("aria-pressed", choice.value === side);
}

export function download(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Say what went wrong outside a run, above the page. With no argument, clear it. */
export function alertOf(error, title, remedies) {
  const details = (error?.errors ?? []).map((fault) => fault.detail).filter((detail) => detail !== error.message);
  const list =
    details.length > 0 &&
    el(
      "ul",
      details.map((detail) => el("li", detail)),
    );
  fill(
    byId("alerts"),
    error &&
      el(
        "div.problem",
        el("div", title && el("h2", title), el("p", error.message), list, remedies),
        button("Dismiss", () => alertOf()),
      ),
  );
  if (error) scrollTo(0, 0);
}
