// A table's series as the service's long CSV. It is made here because a clearing leaves no job to ask.

// A spreadsheet takes these for the start of a formula, in their full-width forms too.
const FORMULA = /^([\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/;

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = FORMULA.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A line for each of `rows` and each period. */
export function longCsv(rows, periods) {
  const fields = Object.keys(rows[0].series);
  const labels = "id" in rows[0] ? ["id"] : [];
  const line = (cells) => `${cells.map(cell).join(",")}\r\n`;
  const linesOf = (row) =>
    periods
      .map(({ id }, index) =>
        line([...labels.map((name) => row[name]), id, ...fields.map((name) => row.series[name][index])]),
      )
      .join("");
  return new Blob([line([...labels, "period", ...fields]), ...rows.map(linesOf)], { type: "text/csv" });
}
