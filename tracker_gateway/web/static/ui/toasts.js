// Short messages over the page.

import { capitalised } from "../core/format.js";
import { iconButton } from "./controls.js";
import { h } from "./dom.js";

const LASTS_MS = { done: 4000, error: 12_000, warning: 30_000 };
const MOST = 4;

export const toasts = h("div.toasts", { "aria-live": "polite" });

export function toast(message, kind = "done") {
  const text = kind === "error" ? capitalised(message) : message;
  [...toasts.children].find((each) => each.textContent === text)?.remove();
  const element = h(
    `div.toast.${kind}`,
    { role: kind === "done" ? null : "alert" },
    h("span", text),
    iconButton("close", "Dismiss", () => element.remove()),
  );
  if (toasts.children.length >= MOST) (toasts.querySelector(".done") ?? toasts.firstChild).remove();
  toasts.append(element);
  setTimeout(() => element.remove(), LASTS_MS[kind]);
}
