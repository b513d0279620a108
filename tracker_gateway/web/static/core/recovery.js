// Outlasting an outage of the gateway or its database.

import { ApiError } from "./api.js";
import { feed } from "./feed.js";

const FIRST_WAIT_MS = 2000;
const LONGEST_WAIT_MS = 30_000;

/**
 * Whether the same request may succeed later. A 401 does, once the user has signed in again.
 * @param {unknown} error
 * @returns {error is ApiError}
 */
export const isPassing = (error) =>
  error instanceof ApiError && ([0, 401, 429].includes(error.status) || error.status >= 500);

/**
 * Calls each time that the live stream is back, after an outage or in a tab that was hidden.
 * @param {() => unknown} listener
 * @param {AbortSignal} [signal]
 */
export function onRecovery(listener, signal) {
  feed.addEventListener("recovered", () => listener(), { signal });
}

/**
 * The result of `work`, which is tried again for as long as an outage lasts.
 * @template T
 * @param {() => Promise<T>} work
 * @param {AbortSignal} signal
 * @param {(error: ApiError) => void} [onSetback]
 * @returns {Promise<T>}
 */
export async function patiently(work, signal, onSetback) {
  for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
    try {
      const result = await work();
      signal.throwIfAborted();
      return result;
    } catch (error) {
      signal.throwIfAborted();
      if (!isPassing(error)) throw error;
      onSetback?.(error);
    }
    await new Promise((resolve) => {
      const timer = setTimeout(resolve, wait);
      onRecovery(() => resolve(clearTimeout(timer)), AbortSignal.timeout(wait));
    });
    signal.throwIfAborted();
  }
}
