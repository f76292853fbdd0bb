// Numbers and names, as people read them.

const byDigits = (least) =>
  [0, 1, 2, 3, 4].map(
    (most) =>
      new Intl.NumberFormat("en-US", {
        minimumFractionDigits: least(most),
        maximumFractionDigits: most,
        signDisplay: "negative",
      }),
  );
const [formats, padded] = [byDigits(() => 0), byDigits((most) => most)];
const NONE = "–";

export function number(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  return formats[size >= 1000 ? 0 : size >= 10 ? 2 : 4].format(value);
}

export const fixed = (value, digits) => (value == null ? NONE : padded[digits].format(value));
export const price = (value) => fixed(value, 2);
export const amount = (value) => (value == null ? NONE : formats[Math.abs(value) >= 100 ? 0 : 2].format(value));
export const percent = (share) => (share == null ? NONE : `${formats[1].format(100 * share)}%`);
export const count = (n, one, many = `${one}s`) => `${formats[0].format(n)} ${n === 1 ? one : many}`;

export const signed = (value, format) => `${value > 0 && format(value) !== format(0) ? "+" : ""}${format(value)}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A ceiling is rounded up, so that what is shown is still a ceiling. */
export const ceiling = (value) => formats[2].format(Math.max(Math.ceil(value * 100) / 100, 0.01));

export function names(ids, most = 3) {
  const shown = ids.length > most ? [...ids.slice(0, most - 1), `${ids.length - most + 1} others`] : ids;
  return new Intl.ListFormat("en-GB").format(shown);
}

const CAPITALS = { mw: "MW", mwh: "MWh", mva: "MVA", mvar: "MVAr", hhi: "HHI" };

/** A field's name as a heading: `flow_mw` is "Flow MW". */
export function heading(name) {
  const text = name
    .split("_")
    .map((word) => (Object.hasOwn(CAPITALS, word) ? CAPITALS[word] : word))
    .join(" ");
  return capitalised(text);
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The least and the greatest of the finite values, without spreading a long list into a call. */
export function extent(values) {
  const finite = values.filter(Number.isFinite);
  return [finite.reduce((a, b) => Math.min(a, b), Infinity), finite.reduce((a, b) => Math.max(a, b), -Infinity)];
}
