// Text that must fit a width. Everything here takes text as users wrote it; only `plain` and `markup` make it safe
// for plotly, which reads tags.

export const FONT = 'Inter, system-ui, "Segoe UI", sans-serif';
export const SIZE = 12;
export const LEADING = 1.3; // plotly's

const pen = document.createElement("canvas").getContext("2d");
const MOST_COMPARED = 100;
const letters = new Intl.Segmenter();
const lettersOf = (text) => Array.from(letters.segment(text), ({ segment }) => segment);

export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const markup = (lines) => lines.map(plain).join("<br>");

let penSize;

export function widthOf(text, size = SIZE) {
  if (size !== penSize) pen.font = `${(penSize = size)}px ${FONT}`;
  return pen.measureText(text).width;
}

export const widest = (lines, size) => lines.reduce((most, line) => Math.max(most, widthOf(line, size)), 0);

/** Lines of at most `room` px. They break at spaces, and within a word that is longer than a line. */
export function wrapped(text, room, size) {
  const fits = (line) => widthOf(line.trimEnd(), size) <= room;
  if (fits(text)) return [text];
  const lines = [""];
  for (const word of text.split(/(?<=\s)/u))
    for (const part of fits(word) ? [word] : lettersOf(word)) {
      if (lines.at(-1) && !fits(lines.at(-1) + part)) lines.push("");
      lines[lines.length - 1] += part;
    }
  return lines.map((line) => line.trimEnd());
}

const ends = (all, kept) => [...all.slice(0, Math.ceil(0.6 * kept)), "…", ...all.slice(all.length - Math.floor(0.4 * kept))];

/** The start, and the stretch around the letter at `place`. */
function around(all, kept, place) {
  const head = Math.floor(kept / 3);
  const from = Math.max(Math.min(place - Math.floor((kept - head) / 3), all.length - kept + head), head);
  const to = from + kept - head;
  return [...all.slice(0, head), from > head ? "…" : "", ...all.slice(from, to), to < all.length ? "…" : ""];
}

function sharedStart(one, other) {
  const place = one.findIndex((letter, index) => letter !== other[index]);
  return place < 0 ? one.length : place;
}

/**
 * For each name, at most `lines` lines of `room` px. Names that differ still differ once they are shortened: from
 * each other, and from a few `others` that get no label.
 */
export function fitted(names, room, { lines = 1, size, others = [] } = {}) {
  const known = [...new Set([...names, ...(others.length > MOST_COMPARED ? [] : others)])];
  const shortened = (name, cut) => {
    const all = lettersOf(name);
    const keeping = (kept) => wrapped(cut(all, kept).join(""), room, size);
    let [low, high] = [1, all.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (keeping(middle).length <= lines) low = middle;
      else high = middle - 1;
    }
    return keeping(low);
  };
  const labels = new Map();
  for (const name of known) {
    const whole = wrapped(name, room, size);
    labels.set(name, whole.length <= lines ? whole : shortened(name, ends));
  }
  const twins = () =>
    [...Map.groupBy(labels.keys(), (name) => labels.get(name).join("\n")).values()].filter(({ length }) => length > 1);
  for (const group of twins()) {
    const spelt = group.map(lettersOf);
    group.forEach((name, index) => {
      const place = Math.max(...spelt.map((other, at) => (at === index ? 0 : sharedStart(spelt[index], other))));
      labels.set(name, shortened(name, (all, kept) => around(all, kept, place)));
    });
  }
  for (const name of twins().flat())
    labels.set(name, shortened(name, (all, kept) => [...ends(all, kept), ` #${known.indexOf(name) + 1}`]));
  return names.map((name) => labels.get(name));
}

const large = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

/** Millions as "123.5M", as on the axes, and anything less by `format`. */
export const brief = (value, format) => (Math.abs(value) >= 1e6 ? large.format(value) : format(value));
