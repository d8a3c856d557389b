// Lets a viewer who holds the read token give the write token in its place, and lets anyone sign out.

import { html } from "../dom.js";
import { token } from "../live/api.js";
import { announceChange, loadRights, rights } from "../live/write.js";
import { button, field, openDialog } from "../views/forms.js";

export function signInButton() {
  return [
    rights.couldSignIn && button("Sign in to edit", askForToken),
    Boolean(token.get()) && button("Sign out", signOut),
  ];
}

/** The reload also drops the figures that the page holds. */
function signOut() {
  token.set("");
  location.reload();
}

function askForToken() {
  openDialog({
    title: "Sign in to edit",
    action: "Sign in",
    content: () => [
      html("p", "Ask whoever runs the service for the write token. It is kept in this tab only."),
      field("Write token", "token", { type: "password", required: true, pattern: "[ -~]+" }),
    ],
    async submit(values) {
      const before = token.get() ?? "";
      token.set(values.token);
      await loadRights().catch(() => {}); // a wrong token is refused, which leaves the rights as they were
      if (rights.mayWrite) return announceChange();
      token.set(before);
      throw new Error("That is not the write token.");
    },
  });
}
