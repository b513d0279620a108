// The frame around the views: the top bar, the state of the connection, and which view is open.

import { emergencyBar } from "../alarms/bar.js";
import { bell } from "../alarms/bell.js";
import { alarms } from "../alarms/open.js";
import { feed } from "../core/feed.js";
import { may, session } from "../core/session.js";
import { followSites } from "../core/sites.js";
import { every } from "../core/tasks.js";
import { clockWithSeconds, now } from "../core/time.js";
import { empty, iconButton } from "../ui/controls.js";
import { fill, h, setText } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { switchTheme } from "../ui/theme.js";
import { toasts } from "../ui/toasts.js";
import { showAccount } from "./account.js";
import { hintBar } from "./hints.js";
import { brand } from "./sign-in.js";
import { VIEWS } from "./views.js";

const STATUS = { connecting: "Connecting", live: "Live", away: "No database", lost: "Offline" };
const WARNINGS = {
  away: "The gateway can't reach its database. What you see is not up to date.",
  lost: "The connection to the gateway is lost, and is being tried again. What you see is not up to date.",
};

export function openShell() {
  const link = (name) => h("a", { href: `#/${name}` }, icon(name), VIEWS[name].title);
  const listed = Object.keys(VIEWS).filter((name) => !VIEWS[name].under && mayOpen(VIEWS[name]));
  const links = Object.fromEntries(listed.map((name) => [name, link(name)]));
  const pending = links.fleet.appendChild(h("span.count", { title: "Waiting for approval" }));
  const warning = h("p.outage", { role: "alert", hidden: true });
  const main = h("main");
  const tools = h(
    "div.tools",
    connection(warning),
    bell(),
    iconButton("theme", "Switch between light and dark", switchTheme),
    iconButton("account", "Account", showAccount),
  );
  const tabs = h("nav.views", { "aria-label": "Views" }, Object.values(links));
  const top = h("header.top", brand(), tabs, tools);
  fill(document.body, h("div.shell", top, emergencyBar(), warning, main, hintBar()), toasts);

  let visit;
  function route() {
    const [path, query] = location.hash.slice(2).split("?");
    const name = path || "live";
    const view = viewNamed(name);
    visit?.abort();
    for (const dialog of document.querySelectorAll("dialog:not(.cover)")) dialog.close();
    visit = new AbortController();
    for (const [each, element] of Object.entries(links))
      element.ariaCurrent = each === (view.under ?? name) ? "page" : null;
    document.title = `${view.title} · Tracker Gateway`;
    const root = h(view === VIEWS[name] ? `div.view.${name}` : "div.view");
    fill(main, h("h1.unseen", view.title), root);
    view.open(root, visit.signal, Object.fromEntries(new URLSearchParams(query)));
  }

  feed.follow("pending_devices", () => fill(pending, feed.news.pending_devices || ""));
  followSites();
  feed.start();
  alarms.start();
  addEventListener("hashchange", route);
  route();
}

const mayOpen = (view) => may(view.role ?? "viewer");

function viewNamed(name) {
  const refusal = (title, text) => ({
    title,
    open: (root) => fill(root, h("div.page", empty(title, text))),
  });
  if (!Object.hasOwn(VIEWS, name)) return refusal("There is no such page", "Check the link.");
  const view = VIEWS[name];
  return mayOpen(view) ? view : refusal(view.title, `This page needs the role ${view.role}.`);
}

function connection(warning) {
  const status = h("span.connection");
  const time = h("time", { title: `The fleet's time (${session.config.time_zone})` });
  const tick = () => setText(time, clockWithSeconds(now()));
  feed.follow("status", () => {
    status.dataset.status = feed.status;
    fill(status, h("span", STATUS[feed.status]));
    fill(warning, WARNINGS[feed.status]);
    warning.hidden = !WARNINGS[feed.status];
  });
  every(250, tick);
  tick();
  return [status, time];
}
