// The open alarms, as the gateway last told them. A failed request changes nothing.

import { ApiError, post, request } from "../core/api.js";
import { feed } from "../core/feed.js";
import { inTurn } from "../core/tasks.js";

/**
 * @typedef {object} Alert
 * @property {number} id
 * @property {string} kind
 * @property {string} detail
 * @property {string | null} device
 * @property {string | null} [vehicle]
 * @property {string | null} name
 * @property {string} time
 * @property {string} received_at
 * @property {string | null} [acknowledged_by]
 */

/**
 * @typedef {object} Repeating
 * @property {"emergency" | "warning" | "routine"} level
 * @property {string} first_received_at
 * @property {number} repeats
 * @typedef {Alert & Repeating} Alarm
 */

const FAILURES_TO_TELL = 15; // about a minute
const MOST = 500;
const PATIENCE_MS = 10_000;

class OpenAlarms extends EventTarget {
  /** @type {Alarm[]} */
  items = [];
  /** @type {Alarm[]} */
  emergencies = [];
  total = 0;
  #failures = 0;

  /** Asks in a hidden tab too, where the live stream is closed. Each round ends with `tick`. */
  start() {
    const ticker = new Worker(new URL("ticker.js", import.meta.url));
    ticker.onmessage = () => {
      this.refresh();
      this.dispatchEvent(new Event("tick"));
    };
    for (const topic of ["newest_event", "newest_change"])
      feed.addEventListener(topic, this.refresh);
    this.refresh();
  }

  refresh = inTurn(async () => {
    try {
      const answer = await request("GET", `/api/v1/alarms?limit=${MOST}`, {
        patience: PATIENCE_MS,
      });
      this.#failures = 0;
      [this.items, this.total] = [answer.items, answer.total];
      this.emergencies = this.items.filter((alarm) => alarm.level === "emergency");
      this.dispatchEvent(new Event("change"));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (++this.#failures === FAILURES_TO_TELL) this.dispatchEvent(new Event("deaf"));
    }
  });

  /**
   * @param {() => unknown} listener Called now, and after each answer.
   * @param {AbortSignal} [signal]
   */
  follow(listener, signal) {
    this.addEventListener("change", () => listener(), { signal });
    listener();
  }

  /**
   * @param {Alarm} alarm
   * @returns {Promise<string>} Who acknowledged it first.
   */
  async acknowledge(alarm) {
    const answer = await post(`events/${alarm.id}/acknowledge`);
    await this.refresh();
    return answer.acknowledged_by;
  }
}

export const alarms = new OpenAlarms();

/**
 * The same for each repeat of an alarm.
 * @param {Alarm} alarm
 */
export const keyOf = (alarm) => `${alarm.device} ${alarm.kind} ${alarm.first_received_at}`;
