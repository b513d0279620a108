// Starts the console: signs in if need be, and then opens the shell.

import { ApiError, get, onSignedOut, request, useCsrfToken } from "./core/api.js";
import { session } from "./core/session.js";
import { useTimeZone } from "./core/time.js";
import { signInAgain } from "./shell/session-end.js";
import { openShell } from "./shell/shell.js";
import { linkSecret, showFailure, signIn } from "./shell/sign-in.js";
import { toast } from "./ui/toasts.js";

// A refused request becomes a message, unless its caller has a better place to show it.
addEventListener("unhandledrejection", (event) => {
  if (event.reason instanceof ApiError) toast(event.reason.message, "error");
  else if (event.reason?.name !== "AbortError") return;
  event.preventDefault();
});
addEventListener("hashchange", () => linkSecret() && location.reload());

try {
  session.user = await signIn(await request("GET", "/auth/session"));
  useCsrfToken(session.user.csrf_token);
  onSignedOut(signInAgain);
  session.config = await get("console");
  useTimeZone(session.config.time_zone);
  openShell();
} catch (error) {
  if (!(error instanceof ApiError)) throw error;
  showFailure(error.message);
}
