// Tables. On a phone, each row of a wide one becomes a card.

import { button } from "./controls.js";
import { h } from "./dom.js";

/** `columns` maps each heading to the function that gives a row's cell. */
export function table(columns, rows, kind = "wide") {
  const headings = Object.keys(columns);
  const cell = (row, heading) => h("td", { "data-label": heading }, columns[heading](row));
  return h(
    `table.${kind}`,
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => h("th", { scope: "col", "data-label": text }, h("span", text))),
      ),
    ),
    h(
      "tbody",
      rows.map((row) =>
        h(
          "tr",
          headings.map((heading) => cell(row, heading)),
        ),
      ),
    ),
  );
}

export const rowActions = (...buttons) => h("div.actions.end", buttons);

/** Its label names the row, since the text alone is the same in each. */
export function rowButton(text, subject, action, kind) {
  return button(text, action, {
    kind: kind ? `small.${kind}` : "small",
    label: `${text}: ${subject}`,
  });
}
