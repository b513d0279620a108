// The user's own dialog: a new password, and signing out.

import { onSignedOut, post, request, useCsrfToken } from "../core/api.js";
import { session } from "../core/session.js";
import { button, field, input, newPasswordField } from "../ui/controls.js";
import { ask, showDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";

export function showAccount() {
  const { user, config } = session;
  const goOn = () => {
    dialog.close();
    changePassword();
  };
  const dialog = showDialog(
    "Account",
    h("p", "Signed in as ", h("b", user.name), `, with the role ${user.role}.`),
    h("p.muted", `Times are in ${config.time_zone}. Tracker Gateway ${config.version}.`),
    h(
      "div.actions.end",
      user.has_password && button("Change password", goOn),
      button("Sign out", signOut),
    ),
  );
}

async function signOut() {
  onSignedOut(() => {});
  await request("DELETE", "/auth/session");
  location.reload();
}

function changePassword() {
  const present = input("password", {
    type: "password",
    required: true,
    autocomplete: "current-password",
  });
  ask(
    "Change password",
    [field("Present password", present), newPasswordField("New password", "new_password")],
    {
      verb: "Change",
      async submit(values) {
        session.user = await post("me/password", values);
        useCsrfToken(session.user.csrf_token);
        toast("Password changed");
      },
    },
  );
}
