// The fleet as the live stream tells it. One stream serves every view.

import { get } from "./api.js";
import { byName } from "./format.js";
import { useGatewayTime } from "./time.js";

const RETRY_MS = 3000;
const QUIET_MS = 15_000; // the gateway speaks at least every 5 s

class Feed extends EventTarget {
  vehicles = new Map();
  calls = new Map();
  /** `newest_event`, `newest_plan`, `newest_publication`, `pending_devices`; null until heard. */
  news = null;
  /** connecting, live, away (the database is) or lost. */
  status = "connecting";
  #sorted = null;
  #source = null;
  #timer = null;

  start() {
    // A browser opens six connections to a host, so hidden tabs must give theirs up.
    document.addEventListener("visibilitychange", () => this.#open());
    this.#open();
    // Fixes grow older while nothing is heard.
    setInterval(
      () => this.news && this.status !== "live" && this.dispatchEvent(new Event("vehicles")),
      1000,
    );
  }

  get sorted() {
    return (this.#sorted ??= [...this.vehicles.values()].sort(byName));
  }

  /** Calls now if there is something to tell, and then at each `vehicles`, `status` or news. */
  follow(topic, listener, signal) {
    this.addEventListener(topic, () => listener(), { signal });
    if (this.news || topic === "status") listener();
  }

  /** Resolves once the fleet is known. */
  ready(signal) {
    return new Promise((resolve) => this.follow("vehicles", resolve, signal));
  }

  #open() {
    this.#source?.close();
    clearTimeout(this.#timer);
    if (document.hidden) return this.#setStatus("connecting");
    this.#source = new EventSource("/api/v1/stream");
    const handlers = {
      snapshot: (event) => this.#take(JSON.parse(event.data), true),
      update: (event) => this.#take(JSON.parse(event.data), false),
      away: () => this.#heard("away"),
      revoked: () => this.#lose(0),
      error: () => this.#lose(),
    };
    for (const entry of Object.entries(handlers)) this.#source.addEventListener(...entry);
    this.#heard(this.status);
  }

  #lose(wait = RETRY_MS) {
    this.#source.close();
    this.#setStatus("lost");
    clearTimeout(this.#timer);
    // A stream does not tell why it failed; a plain request finds out if the session has ended.
    const retry = () => get("me", {}, AbortSignal.timeout(QUIET_MS)).catch(() => {});
    this.#timer = setTimeout(() => retry().then(() => this.#open()), wait);
  }

  #heard(status) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lose(), QUIET_MS);
    this.#setStatus(status);
  }

  #setStatus(status) {
    if (status === this.status) return;
    this.status = status;
    this.dispatchEvent(new Event("status"));
  }

  #take({ time, vehicles, removed: _, removed_vehicles: removed, calls, ...news }, isWhole) {
    useGatewayTime(time);
    if (isWhole) this.vehicles.clear();
    for (const callSign of removed) this.vehicles.delete(callSign);
    for (const vehicle of vehicles) this.vehicles.set(vehicle.vehicle, vehicle);
    this.calls = new Map(calls.map((call) => [call.id, call]));
    this.#sorted = null;
    const changed = Object.keys(news).filter((topic) => news[topic] !== this.news?.[topic]);
    if (this.news && this.status !== "live") changed.push("recovered");
    this.news = news;
    this.#heard("live");
    for (const topic of ["vehicles", ...changed]) this.dispatchEvent(new Event(topic));
  }
}

export const feed = new Feed();
