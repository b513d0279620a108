// Sends a file and follows its import. Only XMLHttpRequest tells how much of a body has been sent.

import { ApiError } from "../core/api.js";
import { session } from "../core/session.js";

/**
 * @typedef {object} Step
 * @property {"sending" | "waiting" | "checking" | "storing"} stage
 * @property {number | null} share
 */

const CUT_OFF = "the connection was lost; upload the file again, which adds nothing twice";

/**
 * @param {string} text Lines of JSON, of which the last may be unfinished.
 * @returns {Step & {summary?: string, detail?: string} | null}
 */
function lastLine(text) {
  for (const line of text.trimEnd().split("\n").slice(-2).reverse()) {
    try {
      return JSON.parse(line);
    } catch {} // unfinished, or a proxy's HTML
  }
  return null;
}

/**
 * Resolves to the summary.
 * @param {string} kind
 * @param {File} file
 * @param {URLSearchParams} query
 * @param {(step: Step) => void} onStep
 * @returns {Promise<string>}
 */
export function sendFile(kind, file, query, onStep) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `/api/v1/uploads/${kind}?${query}`);
    request.setRequestHeader("Accept", "application/x-ndjson");
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.setRequestHeader("X-CSRF-Token", session.user.csrf_token);
    request.upload.onprogress = ({ loaded, total }) =>
      onStep({ stage: "sending", share: total ? loaded / total : null });
    request.onprogress = () => {
      const step = lastLine(request.responseText);
      if (step?.stage) onStep(step);
    };
    request.onloadend = () => {
      const { status } = request;
      const last = lastLine(request.responseText);
      const unexplained = status > 200 ? `the gateway answered ${status}` : CUT_OFF;
      const cause = status === 401 ? "your session has ended; reload the page" : last?.detail;
      if (last?.summary) resolve(last.summary);
      else reject(new ApiError(status, cause ?? unexplained));
    };
    request.send(file);
  });
}
