// The pages before the console: signing in with a password or a one-time link.

import { ApiError, request } from "../core/api.js";
import { sentence } from "../core/format.js";
import { button, command, field, form, input, submitButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";

const RETRY_MS = 3000;

export const linkSecret = () => location.hash.match(/^#sign-in=(.+)/)?.[1];

export const brand = () =>
  h("div.brand", h("img", { src: "/static/logo.svg", alt: "" }), h("span", "Tracker Gateway"));

export const card = (title, ...content) =>
  h("main.entrance", brand(), h("section.card.stack", h("h1", title), content));

const showCard = (title, ...content) => fill(document.body, card(title, content));

export function showFailure(cause) {
  const retry = button("Try again", () => location.reload(), { kind: "primary" });
  showCard("The console can't start", h("p", sentence(cause), " It keeps trying."), retry);
  const startIfBack = () =>
    request("GET", "/auth/session").then(
      () => location.reload(),
      () => {},
    );
  setInterval(startIfBack, RETRY_MS);
}

/** Resolves with the user, at once if there is a session. */
export async function signIn({ user, has_users: hasUsers }) {
  const secret = linkSecret();
  let refusal;
  if (secret) {
    history.replaceState(null, "", "/");
    try {
      return await request("POST", "/auth/link", { body: { secret } });
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      refusal = h("p.notice.error", { role: "alert" }, sentence(error.message));
    }
  }
  return user ?? new Promise((resolve) => showForm(hasUsers, refusal, resolve));
}

function showForm(hasUsers, refusal, signedIn) {
  showCard(
    "Sign in",
    refusal,
    !hasUsers && [
      h(
        "p",
        "There is no user yet, and no default password. Add the first one on the gateway's machine:",
      ),
      command("tracker-gateway users add NAME --role admin"),
    ],
    signInForm(signedIn),
  );
  document.querySelector("input").focus();
}

export function signInForm(signedIn, knownName) {
  const naming = { required: true, autocomplete: "username", autocapitalize: "none" };
  return form(
    async (body) => signedIn(await request("POST", "/auth/session", { body })),
    field("Name", input("name", { ...naming, value: knownName })),
    field(
      "Password",
      input("password", { type: "password", required: true, autocomplete: "current-password" }),
    ),
    submitButton("Sign in"),
  );
}
