// Who may sign in, and the tokens that programs use.

import { get, getAll, patch, post, record, remove } from "../core/api.js";
import { capitalised, counted } from "../core/format.js";
import { ROLES } from "../core/session.js";
import { date } from "../core/time.js";
import { button, checkbox, field, input, newPasswordField, select } from "../ui/controls.js";
import { ask, confirmRemoval, showSecret } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { toast } from "../ui/toasts.js";

const tokenName = (token) => token.name || `Token ${token.id}`;

function roleField(chosen) {
  const roles = select(
    "role",
    ROLES.map((role) => [role, capitalised(role)]),
    chosen,
  );
  return field(
    "Role",
    roles,
    "A viewer looks. A dispatcher also plans and gives orders. An admin also manages users.",
  );
}

export function usersTab(root, signal) {
  const lists = [userList(signal), tokenList(signal)];
  fill(
    root,
    lists.map((list) => list.element),
  );
}

function userList(signal) {
  function add() {
    const name = field("Name", input("name", { required: true, autocapitalize: "none" }));
    ask("Add user", [name, roleField("dispatcher"), newPasswordField("Password", "password")], {
      verb: "Add",
      submit: (values) => post("users", values).then(users.refresh),
    });
  }

  function edit(user) {
    const fields = [
      roleField(user.role),
      newPasswordField("New password", "password", false),
      h("p.muted", "A new role or password signs this user out everywhere."),
    ];
    ask(`Edit ${user.name}`, fields, {
      verb: "Save",
      submit: (_, changed) => patch(record("users", user.name), changed).then(users.refresh),
    });
  }

  async function signOut({ name }) {
    const { sessions } = await post(`${record("users", name)}/sign-out`);
    toast(`${name} is signed out: ${counted(sessions, "session")} ended`);
  }

  async function discard({ name }) {
    const theirs = (await getAll("tokens")).filter((token) => token.created_by === name);
    const offer = `Also revoke the tokens that they made: ${theirs.map(tokenName).join(", ")}`;
    const content = [
      h("p", "They are signed out at once."),
      theirs.length > 0 && checkbox("revoke", offer, true),
    ];
    ask(`Remove ${name}?`, content, {
      verb: "Remove",
      kind: "danger",
      submit: ({ revoke }) =>
        remove(`${record("users", name)}?revoke_tokens=${Boolean(revoke)}`).then(users.refresh),
    });
  }

  const users = listing(signal, {
    title: "Users",
    about: "People who sign in to this console.",
    action: button("Add user", add, { icon: "plus" }),
    whenEmpty: "No users yet.",
    load: (own, cursor) => get("users", { cursor }, own),
    columns: {
      Name: (user) => h("b", user.name),
      Role: (user) => capitalised(user.role),
      Added: (user) => date(user.created_at),
      Actions: (user) =>
        rowActions(
          rowButton("Edit", user.name, () => edit(user)),
          rowButton("Sign out everywhere", user.name, () => signOut(user)),
          rowButton("Remove", user.name, () => discard(user)),
        ),
    },
  });
  return users;
}

function tokenList(signal) {
  function add() {
    const name = field("Name", input("name", { maxlength: 128, placeholder: "Wall display" }));
    const days = field(
      "Lasts, in days",
      input("days", { type: "number", min: 1, max: 3660, placeholder: "No end" }),
    );
    ask("New token", [name, roleField("viewer"), days], {
      verb: "Create",
      async submit({ days, ...values }) {
        const made = await post("tokens", {
          ...values,
          lifetime_s: days ? days * 86_400 : undefined,
        });
        await tokens.refresh();
        showSecret(tokenName(made), "A program sends it as its bearer token.", made.token);
      },
    });
  }

  function revoke(token) {
    confirmRemoval(
      "Revoke",
      tokenName(token),
      "Programs that use it stop working at once.",
      () => remove(`tokens/${token.id}`),
      tokens.refresh,
    );
  }

  const tokens = listing(signal, {
    title: "Tokens",
    about: "For programs that use the API.",
    action: button("New token", add, { icon: "plus" }),
    whenEmpty: "No tokens yet.",
    load: (own, cursor) => get("tokens", { cursor }, own),
    columns: {
      Name: (token) => h("b", tokenName(token)),
      Role: (token) => capitalised(token.role),
      "Made by": (token) => token.created_by,
      Created: (token) => date(token.created_at),
      Ends: (token) => (token.expires_at ? date(token.expires_at) : "never"),
      Actions: (token) => rowActions(rowButton("Revoke", tokenName(token), () => revoke(token))),
    },
  });
  return tokens;
}
