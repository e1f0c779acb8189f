// Importing a file of readings. The upload goes on while another view is shown.

import { upload } from "../core/api.js";
import { h } from "../core/dom.js";
import { dateTime, percent } from "../core/format.js";
import { pollAgain } from "../core/polled.js";
import { isOperator, state, viewChoices } from "../core/state.js";
import { language, t } from "../core/text.js";
import { action, badge, facts, failure, flags, hint, meter, panel } from "./basics.js";

/** `sent` is the share of the file that has left the browser, and null unless it is being imported. */
const job = viewChoices({ file: null, sent: null, fault: null, imported: null });

async function send() {
  if (job.sent !== null) return;
  if (!job.file) return job.set({ fault: t("Choose a file first."), imported: null });
  job.set({ sent: 0, fault: null, imported: null });
  try {
    const query = { name: job.file.name, lang: language };
    job.set({ imported: await upload("/api/v1/imports", query, job.file, (sent) => job.set({ sent })) });
    pollAgain();
  } catch (error) {
    job.set({ fault: error.message });
  }
  // A browser will not read a file again once it has changed, so a mended one must be chosen anew.
  job.set({ file: null, sent: null });
}

function choose({ target }) {
  if (target.files.length) job.set({ file: target.files[0], fault: null, imported: null });
  target.value = ""; // or choosing the same file again would go unnoticed
}

function progress() {
  const stored = state.live.health.upload;
  if (!stored && job.sent === null) return null;
  const [label, share] =
    job.sent !== null && job.sent < 1
      ? [t("Sending {name}", { name: job.file.name }), job.sent]
      : [t("Reading and storing {name}", { name: (stored ?? job.file).name }), stored?.fraction ?? 0];
  const attributes = { role: "progressbar", "aria-label": label, "aria-valuenow": Math.round(100 * share) };
  return [hint(label), h("div.used", attributes, meter(share), percent(share))];
}

function outcome({ files, rows, added, conflicts, channels, start, end, notes }) {
  const [tone, label] = conflicts
    ? ["warning", t("Some readings were left out, because the record has other values.")]
    : added
      ? ["ok", t("Imported")]
      : ["notice", t("The record already had all of these readings.")];
  return h(
    "div.imported",
    { role: "status" },
    badge(tone, label),
    facts(
      [t("File"), files.join(", ")],
      [t("Rows read"), rows],
      [t("Rows added"), added],
      conflicts > 0 && [t("Readings left out"), conflicts],
      [t("From"), dateTime(start)],
      [t("To"), dateTime(end)],
    ),
    hint(`${t("Channels")}: ${channels.join(", ")}`),
    flags(notes),
  );
}

export function uploadPanel(width) {
  if (!isOperator()) return null;
  const busy = job.sent !== null;
  const input = h("input", {
    type: "file",
    disabled: busy,
    onchange: choose,
    "aria-invalid": job.fault && "true",
  });
  return panel(
    { name: "upload", title: t("Import a file"), width },
    h(
      "div.tools",
      h("label.button.file", t("Choose a file"), input),
      job.file && h("b", job.file.name),
      action(t("Import"), send, { class: job.file && "primary", disabled: busy || Boolean(state.lost) }),
    ),
    failure(job.fault),
    progress(),
    job.imported
      ? outcome(job.imported)
      : hint(t("CSV, text or xlsx, as the logger saved it. Importing a file twice adds nothing.")),
  );
}
