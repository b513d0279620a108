// When a session ends, the console hides and asks for the password, so no typed work is lost.

import { sound } from "../alarms/sound.js";
import { request, useCsrfToken } from "../core/api.js";
import { session } from "../core/session.js";
import { dateAndClock, now } from "../core/time.js";
import { h } from "../ui/dom.js";
import { card, signInForm } from "./sign-in.js";

/** @typedef {import("../core/session.js").User} User */

/** @param {User} user */
function reason({ expires_at: end }) {
  return end && Date.parse(end) <= now() + 5000
    ? `Your session ran out on ${dateAndClock(end)}.`
    : "You were signed out, in another window or by an admin's change to your account.";
}

/** Resolves once the same user is back. For anyone else the console starts anew. */
export async function signInAgain() {
  const before = session.user;
  const shown = [...document.body.children].filter((each) => !each.hasAttribute("hidden"));
  const cover = h("dialog.cover", { "aria-label": "Sign in", closedby: "none" });
  const watching = new AbortController();
  /** @type {Promise<User>} */
  const back = new Promise((resolve) => {
    const advice = "No new alarms are shown until you sign in. What you were typing is kept.";
    const notice = h("p.notice.warning", { role: "alert" }, reason(before), " ", advice);
    cover.append(card("Sign in", notice, signInForm(resolve, before.name)));
    async function askWhetherBackElsewhere() {
      const { user } = await request("GET", "/auth/session");
      if (user) resolve(user);
    }
    addEventListener("focus", askWhetherBackElsewhere, { signal: watching.signal });
  });
  cover.addEventListener("close", () => cover.showModal(), { signal: watching.signal });
  for (const element of shown) element.toggleAttribute("hidden", true);
  document.body.append(cover);
  cover.showModal();
  cover.querySelector("[type=password]").focus();
  sound("warning");

  const user = await back;
  if (user.name !== before.name || user.role !== before.role) {
    location.reload();
    await new Promise(() => {});
  }
  watching.abort();
  session.user = user;
  useCsrfToken(user.csrf_token);
  for (const element of shown) element.removeAttribute("hidden");
  cover.close();
  cover.remove();
}
