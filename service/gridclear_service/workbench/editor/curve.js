// The cell that edits an offer's or a bid's curve.

import { button, el, fill, select } from "../dom.js";
import { isObject, items } from "../lists.js";
import { control, set } from "./fields.js";

const TYPES = [
  ["blocks", "Blocks"],
  ["linear", "Linear"],
  ["points", "Points"],
];

/** Edits `holder[key]`. In a series, `plain` is the curve that an empty place stands for. */
export function curveCell(holder, name, { key = "curve", plain } = {}) {
  const node = el("div.curve");
  const earlier = {}; // a look at another type loses nothing

  function retype(type) {
    const old = holder[key] ?? structuredClone(plain) ?? {};
    const price = old.intercept ?? items(old[old.type])[0]?.price ?? 0;
    const mw = holder.max_mw ?? 100;
    const fresh = {
      linear: { intercept: price, slope: 0 },
      blocks: { blocks: [{ mw, price }] },
      points: {
        points: [
          { mw: 0, price },
          { mw, price },
        ],
      },
    };
    earlier[old.type] = old;
    set(holder, key, type && (earlier[type] ?? { type, ...fresh[type] }));
    draw().querySelector("select").focus();
  }

  function steps(curve) {
    const [list, noun] = [items(curve[curve.type]), curve.type === "points" ? "point" : "block"];
    const change = (next) => {
      set(curve, curve.type, next);
      [...draw().querySelectorAll("input")].at(-2)?.focus();
    };
    const add = button("+", () => change([...list, { ...list.at(-1) }]), {
      class: "quiet",
      "aria-label": `Add a ${noun} to ${name}`,
    });
    const lines = list.map((step, index) => {
      const which = `${noun} ${index + 1} of ${name}`;
      const remove = button("−", () => change(list.toSpliced(index, 1)), {
        class: "quiet",
        "aria-label": `Remove ${which}`,
      });
      const [mw, price] = [
        control(step, "mw", { label: `MW of ${which}` }),
        control(step, "price", { label: `Price of ${which}` }),
      ];
      return el(
        "div.step",
        mw,
        el("span", "at"),
        price,
        el("span.ends", list.length > 1 && remove, index === list.length - 1 && add),
      );
    });
    return lines.length ? lines : add;
  }

  function draw() {
    const curve = isObject(holder[key]) ? holder[key] : {};
    const number = (part) => control(curve, part, { label: `${part} of ${name}` });
    const parts =
      curve.type === "linear"
        ? el("div.step", number("intercept"), el("span", "+"), number("slope"), el("span", "× MW"))
        : curve.type && steps(curve);
    return fill(
      node,
      select(curve.type && !plain ? TYPES : [[undefined, plain ? "Plain" : ""], ...TYPES], curve.type, retype, {
        "aria-label": `Curve of ${name}`,
      }),
      el("div", parts),
    );
  }

  return draw();
}
