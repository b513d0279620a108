// A titled table that is searched, paged and kept up to date.

import { number } from "../core/format.js";
import { button } from "./controls.js";
import { h } from "./dom.js";
import { loaded } from "./loading.js";
import { table } from "./tables.js";

const FIRST_ROWS = 50;
const MORE_ROWS = 200;
const PAGES_AT_A_TIME = 20; // of a search through a long list
const TYPING_MS = 150;

/**
 * @template Row
 * @typedef {{items: Row[], next?: string | null}} Page
 */

/**
 * @template Row
 * @typedef {object} Listing
 * @property {string} title
 * @property {unknown} [about]
 * @property {unknown} [action] Buttons for the heading.
 * @property {Record<string, (row: Row) => unknown>} columns Each heading, and a row's cell.
 * @property {(signal: AbortSignal, cursor?: string) => Promise<Row[] | Page<Row>>} load
 *   All the rows, or one page of them as the API gives it.
 * @property {unknown} [whenEmpty] Without it, an empty listing is hidden.
 * @property {string[]} [topics] Of the feed; by default, any change by any user.
 * @property {number} [everyMs]
 */

/**
 * @template Row
 * @param {AbortSignal} signal
 * @param {Listing<Row>} options
 * @returns {{element: HTMLElement, refresh: () => Promise<void>}}
 */
export function listing(signal, options) {
  const { title, about, action, columns, load, whenEmpty, everyMs } = options;
  let [mostRows, mostPages] = [FIRST_ROWS, PAGES_AT_A_TIME];
  let typing = 0;
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": `Search ${title.toLowerCase()}`,
    hidden: true,
    oninput() {
      [mostRows, mostPages] = [FIRST_ROWS, PAGES_AT_A_TIME];
      clearTimeout(typing);
      typing = setTimeout(body.refresh, TYPING_MS);
    },
  });

  /** @param {Row} row */
  const shownText = (row) =>
    Object.entries(columns)
      .filter(([heading]) => heading !== "Actions")
      .map(([, cell]) => h("td", [cell(row)]).textContent)
      .join("\n")
      .toLowerCase();

  /** @param {AbortSignal} own */
  async function find(own) {
    const wanted = search.value.trim().toLowerCase();
    /** @type {Row[]} */
    let found = [];
    let [read, pages] = [0, 0];
    /** @type {string | undefined} */
    let cursor;
    do {
      const answer = await load(own, cursor);
      const { items, next } = Array.isArray(answer) ? { items: answer, next: null } : answer;
      found = found.concat(wanted ? items.filter((row) => shownText(row).includes(wanted)) : items);
      read += items.length;
      cursor = next ?? undefined;
    } while (cursor && found.length <= mostRows && ++pages < mostPages);
    const rows = found.slice(0, mostRows);
    // The text is a part of the data, since "3 min ago" changes while its row does not.
    return { rows, text: rows.map(shownText), read, found: found.length, isAll: !cursor, wanted };
  }

  function showMore() {
    mostRows += MORE_ROWS;
    mostPages += PAGES_AT_A_TIME;
    return body.refresh();
  }

  /** @param {Awaited<ReturnType<typeof find>>} result */
  function draw({ rows, read, found, isAll, wanted }) {
    search.hidden = read <= 10 && !wanted;
    element.hidden = !read && !whenEmpty;
    const nothing = isAll ? "Nothing matches." : `Nothing matches in the first ${number(read)}.`;
    const extent = `${number(rows.length)} ${isAll ? `of ${number(found)}` : "so far"}`;
    return [
      rows.length ? table(columns, rows) : h("p.empty", read ? nothing : whenEmpty),
      (found > rows.length || !isAll) && h("div.more", extent, button("Show more", showMore)),
    ];
  }

  const topics = options.topics ?? ["newest_change"];
  const body = loaded(signal, { load: find, draw, topics, everyMs });
  const heading = h(
    "header.heading",
    h("div", h("h2", title), h("p.muted", about)),
    h("div.actions", search, action),
  );
  const element = h(
    "section.card",
    { "aria-label": title, hidden: !whenEmpty },
    heading,
    body.element,
  );
  return { element, refresh: body.refresh };
}
