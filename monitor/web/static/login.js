// The login page.

import { post } from "./core/api.js";
import { h, patch } from "./core/dom.js";
import { applyTheme, prefer } from "./core/preferences.js";
import { language, likelyLanguage, setLanguage, t } from "./core/text.js";

let refusal = null;

async function logIn(event) {
  event.preventDefault();
  const { password } = event.target.elements;
  try {
    await post("/api/v1/login", { password: password.value });
    location.replace(`/${location.hash}`);
  } catch (error) {
    refusal = error;
    draw();
    password.select();
  }
}

async function switchLanguage() {
  await setLanguage(language === "zh" ? "en" : "zh");
  prefer("language", language);
  draw();
}

function draw() {
  const known = { 401: t("That password is wrong."), 429: t("Too many wrong attempts. Wait a minute.") };
  const input = { id: "password", type: "password", autocomplete: "current-password", autofocus: true };
  patch(
    document.getElementById("login"),
    h(
      "form.login",
      { onsubmit: logIn },
      h("h1", h("img", { src: "/static/icon.svg", alt: "" }), "anchorwatch"),
      h(
        "div.field",
        h("label", { for: "password" }, t("Password")),
        h("input", { ...input, "aria-invalid": refusal && "true" }),
        refusal && h("p.fault", { role: "alert" }, known[refusal.status] ?? refusal.message),
        h("p.hint", t("The operator's password lets you act; the viewer's lets you watch.")),
      ),
      h("button.primary", t("Log in")),
      h("button.quiet", { type: "button", onclick: switchLanguage }, language === "zh" ? "English" : "中文"),
    ),
  );
}

applyTheme();
setLanguage(likelyLanguage()).then(draw);
