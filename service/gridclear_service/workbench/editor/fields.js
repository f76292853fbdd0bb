// Controls that edit one key of an object. The service does all the checking.

import { chips } from "../chips.js";
import { byId, el, labelled, newId, select } from "../dom.js";
import { helpFor } from "../explain.js";
import { isObject } from "../lists.js";
import { faultNote, faultsAt, flag } from "./faults.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const attachments = new WeakMap();

export const edited = () => byId("editor").dispatchEvent(new Event("edited"));

/** Anything but a plain number is sent as typed, and so refused at its field: "1,500" is never guessed at. */
export const numberOrText = (text) => (NUMBER.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : text);

const numbersOrTexts = (text) => text.split(/[,;]?\s+|;|,$/).flatMap((part) => (part ? [numberOrText(part)] : []));

export function set(object, key, value) {
  if (Array.isArray(object))
    object[key] = value ?? null; // a series keeps its length
  else if (value === undefined) delete object[key];
  else object[key] = value;
  attachments.get(object)?.();
  edited();
}

/** An object that is in the request only while it has a field. */
export function optional(parent, key) {
  const object = isObject(parent[key]) ? parent[key] : {};
  attachments.set(object, () => set(parent, key, Object.keys(object).length ? object : undefined));
  return object;
}

/** `kind` is "number", "numbers", "text", "check" or a list of [value, label]. `fallback` is what leaving it out means. */
export function control(object, key, { label, kind = "number", fallback, list }) {
  const named = { "aria-label": label };
  const value = object[key] ?? undefined;
  let node;
  if (Array.isArray(kind)) {
    const choices =
      value === undefined || kind.some(([known]) => known === value) ? kind : [...kind, [value, "As given"]];
    node = select(choices, value, (chosen) => set(object, key, chosen), named);
  } else if (kind === "check") {
    const onchange = () => set(object, key, node.checked === fallback ? undefined : node.checked);
    node = el("input", { type: "checkbox", checked: Boolean(value ?? fallback), onchange, ...named });
  } else {
    const read = { number: numberOrText, numbers: numbersOrTexts }[kind] ?? String;
    const oninput = () => set(object, key, node.value.trim() === "" ? undefined : read(node.value));
    const text = [value ?? []].flat().join(", ");
    node = el(`input.${kind}`, {
      value: text,
      placeholder: fallback,
      list,
      autocomplete: "off",
      spellcheck: "false",
      oninput,
      ...named,
    });
    node.onpointerenter = () => (node.title = node.scrollWidth > node.clientWidth ? node.value : "");
  }
  return flag(node, object, key);
}

export function field(object, key, label, options = {}) {
  const node = labelled(label, control(object, key, { label, ...options }), helpFor(label));
  node.classList.toggle("check", options.kind === "check");
  return [node, faultsAt(object, key).map(faultNote)];
}

export const fields = (...children) => el("div.fields", children);
export const group = (title, hint, ...children) =>
  el("fieldset", el("legend", title, helpFor(title)), hint && el("p.hint", hint), children);

/** Suggestions for text controls: pass its `id` as their `list`. */
export const suggestions = (values) =>
  el(
    "datalist",
    { id: newId() },
    values.map((value) => el("option", { value })),
  );

/** A list of names, picked from `choices`. With none picked, the key is left out. */
export function picker(object, key, label, choices, onPick = () => {}) {
  const picked = Array.isArray(object[key]) ? object[key].map(String) : [];
  const onChange = (names) => {
    set(object, key, names.length ? names : undefined);
    onPick();
  };
  const node = chips(label, choices, picked, onChange, (chooser) => flag(chooser, object, key));
  return [node, faultsAt(object, key).map(faultNote)];
}
