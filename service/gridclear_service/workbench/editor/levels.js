// A sweep's levels from what was typed or pasted. A comma may part two levels, mark thousands or mark decimals.

import { numberOrText } from "./fields.js";

/** Text that has no single reading. Its message says how to write it. */
export class Unclear extends Error {}

const NUMERIC = /^[+-]?[\d.,'’ ]*\d[\d.,'’ ]*(e[+-]?\d+)?$/i;
const POINT = /^[+-]?(\d*|[1-9]\d{0,2}([,'’ ])(\d{3}\2)*\d{3}|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?(e[+-]?\d+)?$/i;
const COMMA = /^[+-]?(\d*|[1-9]\d{0,2}([.'’ ])(\d{3}\2)*\d{3})(,\d+)?(e[+-]?\d+)?$/i;
const usesComma = () => (1.5).toLocaleString(navigator.language).includes(",");

/** Returns `levels`, and a `note` if marks in the numbers had to be interpreted. Throws `Unclear`. */
export function readLevels(typed) {
  if (/(^|[,\n])\s*["[{]/.test(typed)) return { levels: jsonLevels(typed) };
  const text = typed
    .replace(/[\u00a0\u2009\u202f]/g, "'")
    .replaceAll("\u2212", "-")
    .replace(/^['\s]+|['\s]+$/g, "");
  if (text.includes("\t") && text.includes("\n")) throw new Unclear("Paste one column or one row at a time.");
  const isList = /,\s/.test(text);
  const cells = text
    .split(/,\s+|[;\t\r\n]|,$/)
    .map((cell) => cell.trim())
    .filter(Boolean);
  if (cells.length === 1) return numbers(splitTight(cells[0]), false);
  return numbers(cells, !isList);
}

function jsonLevels(text) {
  const list = text.trim().replace(/,$/, "");
  for (const attempt of [list, list.replace(/,?\s*[\t\n]\s*/g, ",")]) {
    try {
      const levels = JSON.parse(`[${attempt}]`);
      if (!/\d,\d{3}(?!\d)/.test(attempt.replace(/"(\\.|[^"\\])*"/g, ""))) return levels;
    } catch {
      continue;
    }
    throw new Unclear("Beside quotes or brackets, write numbers with no thousands marks, and a space after each comma.");
  }
  throw new Unclear("Levels with quotes or brackets must be valid JSON, parted by commas.");
}

/** Bare commas or spaces part levels, unless they may as well lie inside a number. */
function splitTight(text) {
  if (!/^[\d.,+\-e' ]+$/i.test(text)) return text.split(",").filter((part) => part.trim());
  const parts = text.split(text.includes(" ") ? / +/ : ",").filter(Boolean);
  if (parts.some((part) => part.includes(","))) return parts;
  const steps = parts.slice(1).map((part, index) => Math.sign(part - parts[index]));
  const isRun = parts.length > 2 && steps.every((step) => step && step === steps[0]);
  const mayJoin = (part, index) => /^\d{3}(\.\d*)?$/.test(part) && /^[+-]?[1-9]\d{0,2}$/.test(parts[index - 1] ?? "");
  const isDecimal = /^[+-]?\d+,\d{1,3}$/.test(text) || /^[+-]?\d{1,3}(\.\d{3})+,\d+$/.test(text);
  const hasZeros = parts.slice(1).some((part) => /^0\d/.test(part));
  // As in 0,5,1,5: pairs that would be in order as decimals.
  const mayPair = !text.includes(" ") && parts.length % 2 === 0 && !isRun && /^\d{1,3}(,\d{1,2}){3,}$/.test(text);
  if (isDecimal || hasZeros || mayPair || (!isRun && parts.some(mayJoin)))
    throw new Unclear(
      `It is not clear where each level of "${text.slice(0, 40)}" ends. ` +
        "Put a comma and a space between levels, and write each as in 5600 or 0.5.",
    );
  return parts;
}

function numbers(cells, mayHaveDecimalComma) {
  const numeric = cells.filter((cell) => NUMERIC.test(cell));
  const notPoint = numeric.find((cell) => !POINT.test(cell));
  if (notPoint && !(mayHaveDecimalComma && numeric.every((cell) => COMMA.test(cell))))
    throw new Unclear(
      `"${notPoint.slice(0, 40)}" is not clear. Put a comma and a space between levels, and write each as in 5600 or 0.5.`,
    );
  const isProven = notPoint || numeric.some((cell) => !COMMA.test(cell));
  const open = numeric.find((cell) => (mayHaveDecimalComma ? /[.,]/ : /,/).test(cell));
  if (open && !isProven && usesComma())
    throw new Unclear(`"${open}" may have a decimal mark or a thousands mark. Write it as in 5600 or 5.6.`);
  const plain = (cell) => (notPoint ? cell.replace(/[.'’ ]/g, "").replace(",", ".") : cell.replace(/[,'’ ]/g, ""));
  const level = (cell) => {
    if (/^(true|false|null)$/i.test(cell)) return JSON.parse(cell.toLowerCase());
    return NUMERIC.test(cell) ? numberOrText(plain(cell)) : cell;
  };
  const hasThousands = numeric.some((cell) => cell.includes(","));
  const note = notPoint ? "Commas are read as decimal marks." : hasThousands ? "Commas are read as thousands marks." : "";
  return { levels: cells.map((cell) => level(cell.trim())), note };
}
