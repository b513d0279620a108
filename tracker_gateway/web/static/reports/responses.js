// The response report: the share on time, and when, where and why calls were late.

import { download, get } from "../core/api.js";
import { capitalised, number } from "../core/format.js";
import { button, empty, field, figures, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { table } from "../ui/tables.js";
import { barList, columnChart } from "./charts.js";
import { groupName, minutes, share } from "./figures.js";
import { filterControls, queryOf, standardButton } from "./filters.js";
import { lateCalls } from "./late-calls.js";

/** @import {Group, Report} from "./figures.js" */
/** @import {Question} from "./view.js" */

const MOST_DAYS = 62; // a longer period is drawn by month
const DAY_MS = 86_400_000;

/** @type {Record<string, {label: string, path: string, show_calls?: boolean}>} */
const DOWNLOADS = {
  page: { label: "A page to share, by area", path: "responses.html" },
  dots: { label: "A page with each late call's address", path: "responses.html", show_calls: true },
  table: { label: "The table, as CSV", path: "responses.csv" },
  late: { label: "The late calls, as CSV", path: "late-calls.csv" },
};

/**
 * @param {AbortSignal} signal
 * @param {Question} question
 * @param {HTMLElement[]} period
 */
export function responseReport(signal, question, period) {
  const filters = filterControls(question);
  const showLate = lateCalls(signal);
  let by = "priority";

  /** @param {Report} report */
  function draw(report) {
    filters.show(report);
    if (!report.calls) return noCalls(question);
    const save = button("Download", () => askDownload({ ...queryOf(question.values), by }), {
      kind: "small",
      icon: "download",
    });
    return [
      headline(report, [standardButton(question, report), save]),
      report.reached > 0 && charts(report),
      report.late > 0 && showLate(report),
      breakdown(report),
    ];
  }

  /** @param {Report} report */
  function breakdown(report) {
    const body = h("div.figure-table", { tabindex: 0, role: "group", "aria-label": "Figures" });
    const show = () => fill(body, groupTable(report.breakdown[by], by));
    const options = Object.keys(report.breakdown).map((name) => [name, `By ${name}`]);
    const choice = select("by", options, by, {
      "aria-label": "Rows of the table",
      onchange() {
        by = choice.value;
        show();
      },
    });
    show();
    const about = h("div", h("h2", "All figures"), h("p.muted", "Times are minutes and seconds."));
    const heading = h("header.heading", about, h("div.actions", choice));
    return h("section.card", { "aria-label": "All figures" }, heading, body);
  }

  const content = loaded(signal, {
    load: (own) => get("reports/responses", queryOf(question.values), own),
    draw,
  });
  question.onChange(content.restart);
  return [h("div.report-filters", period, filters.fields), content.element];
}

/** @param {Question} question */
function noCalls(question) {
  const everything = { period: "all", priority: "", district: "", vehicle: "" };
  return h(
    "section.card.report-card",
    empty("No calls", "None was stored that fits this period and these filters."),
    question.values.period !== "all" &&
      h(
        "div.more",
        button("Show all time", () => question.change(everything)),
      ),
  );
}

/**
 * @param {Report} report
 * @param {HTMLElement[]} actions
 */
function headline(report, actions) {
  return h(
    "section.card.report-card.stack",
    { "aria-label": "Summary" },
    figures(
      ["On time", share(report.on_time_fraction)],
      ["Median response", minutes(report.p50_response_s), " min"],
      ["Nine in ten within", minutes(report.p90_response_s), " min"],
      ["Calls", number(report.calls)],
    ),
    h("p", `${report.standard} ${report.outcome}`),
    report.verdict && h("p.notice.verdict", { role: "status" }, report.verdict),
    report.warnings.map((warning) => h("p.notice.warning", warning)),
    h("div.actions", actions),
  );
}

/** @param {Report} report */
function charts({ breakdown, causes, stages }) {
  /** @type {(title: string, chart: HTMLElement) => HTMLElement} */
  const card = (title, chart) =>
    h("section.card.report-card", { "aria-label": title }, h("h2", title), chart);
  const days = breakdown.day.map((group) => Date.parse(group.key) / DAY_MS);
  const trend = days[days.length - 1] - days[0] < MOST_DAYS ? "day" : "month";
  const known = stages.filter((stage) => stage.calls);
  const causeRows = causes.map(({ label, calls }) => ({
    label,
    value: calls,
    text: number(calls),
  }));
  const stageRows = known.map(({ label, p50_s }) => ({
    label,
    value: p50_s ?? 0,
    text: minutes(p50_s),
  }));
  return [
    h(
      "div.report-charts",
      [trend, "weekday", "hour"].map((unit) =>
        card(`On time, by ${unit}`, columnChart(breakdown[unit], unit)),
      ),
    ),
    h(
      "div.report-charts",
      causes.length > 0 && card("Why calls were likely late", barList(causeRows)),
      known.length > 0 && card("Where the time goes (median minutes)", barList(stageRows)),
    ),
  ];
}

/**
 * @param {Group[]} groups
 * @param {string} by
 */
function groupTable(groups, by) {
  /** @type {Record<string, (group: Group) => string>} */
  const columns = {
    [capitalised(by)]: (group) => groupName(group.key, by),
    "On time": (group) => share(group.on_time_fraction),
    Calls: (group) => number(group.calls),
    Late: (group) => number(group.late),
    "Not reached": (group) => number(group.not_reached),
    Mean: (group) => minutes(group.mean_response_s),
    Median: (group) => minutes(group.p50_response_s),
    "90th percentile": (group) => minutes(group.p90_response_s),
  };
  return table(columns, groups, "numbers");
}

/** @param {Record<string, unknown>} query */
function askDownload(query) {
  const options = Object.entries(DOWNLOADS).map(([name, { label }]) => [name, label]);
  /** @param {{what: string}} values */
  function submit({ what }) {
    const { path, show_calls } = DOWNLOADS[what];
    return download(`reports/${path}`, { ...query, show_calls }, path);
  }
  ask("Download this report", [field("What", select("what", options))], {
    verb: "Download",
    kind: "primary",
    submit,
  });
}
