// What stands in for a screen that cannot be shown yet.

import { html } from "../dom.js";
import { token } from "../live/api.js";
import { message } from "../views/blocks.js";

export function loading() {
  return html("p.loading", { "data-key": "loading", role: "status" }, "Loading…");
}

export function signIn(retry) {
  const onsubmit = (event) => {
    event.preventDefault();
    token.set(event.target.elements.token.value.trim());
    retry();
  };
  // A header cannot carry other characters.
  const field = { name: "token", type: "password", required: true, autofocus: true, pattern: "[ -~]+" };
  return message(
    "This service needs a token",
    html("p", "Ask whoever runs it for the read token. It is kept in this tab only, until you close it."),
    html(
      "form.inline",
      { onsubmit },
      html("label", "Read token", html("input", field)),
      html("button.primary", "Open"),
    ),
    token.get() && html("p.problem", { role: "alert" }, "That token was not accepted."),
  );
}

export function notFound(name, reason) {
  return message(
    "Not found",
    name && html("p", html("strong", name)),
    html("p", reason),
    html("p", html("a", { href: "#/" }, "Search the fleet")),
  );
}

export function failed(error, retry) {
  return message(
    "The plan cannot be shown",
    html("p", { role: "alert" }, error.message),
    html("p", "The page keeps trying by itself."),
    html("button", { onclick: () => retry() }, "Try again now"),
  );
}
