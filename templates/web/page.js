"use strict";
// Swaps in the parts that the server has drawn anew, and sends forms without leaving the page.

const REFRESH_MS = 700;
const MESSAGE_MS = 10000;
const DELIBERATE_MS = 800;
const query = new URLSearchParams(location.search);
query.set("lang", document.documentElement.lang);
const shown = new Map();
const message = document.getElementById("message");
let messageTimer;
let offline = false;
let pressing = false;

function tell(text, kind) {
  message.textContent = text;
  message.className = kind;
  message.hidden = !text;
  clearTimeout(messageTimer);
  if (kind !== "offline") messageTimer = setTimeout(() => (message.hidden = true), kind === "good" ? 2000 : MESSAGE_MS);
}

function swap(part, html) {
  const focused = part.contains(document.activeElement) && document.activeElement.id;
  const opened = [...part.querySelectorAll("details[open]")].map((each) => each.id);
  const typed = [...part.querySelectorAll("input[id]")].map((each) => [each.id, each.value]);
  part.innerHTML = html;
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  for (const [id, value] of typed) document.getElementById(id)?.setAttribute("value", value);
  for (const link of part.querySelectorAll("[data-download]")) link.href = `${link.dataset.download}?${query}`;
  for (const button of part.querySelectorAll("[data-deliberate]")) {
    // It may appear right under the second click of a double click.
    button.disabled = true;
    setTimeout(() => (button.disabled = false), DELIBERATE_MS);
  }
  (document.getElementById(focused) ?? part.querySelector("[data-focus]"))?.focus({ preventScroll: true });
}

async function refresh() {
  try {
    const response = await fetch(`parts?${query}`);
    if (!response.ok) throw new Error(await response.text());
    for (const [id, html] of Object.entries(await response.json())) {
      // A button that is replaced while it is held down loses its click.
      if (shown.get(id) !== html && !pressing) {
        shown.set(id, html);
        swap(document.getElementById(id), html);
      }
    }
    if (offline) tell("", "");
    offline = false;
  } catch {
    offline = true;
    tell(document.body.dataset.offline, "offline");
  }
}

async function send(form, button) {
  const fields = new URLSearchParams(new FormData(form, button));
  const file = form.querySelector("[type=file]")?.files[0];
  if (file) fields.set("filename", file.name);
  const address = `${form.getAttribute("action")}?${query}${file ? `&${fields}` : ""}`;
  const response = await fetch(address, { method: "POST", body: file ?? fields });
  if (!response.ok) return tell(await response.text(), "bad");
  if (!form.closest("[data-part], header")) tell(document.body.dataset.saved, "good");
  if (!("keep" in form.dataset)) form.reset();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  event.preventDefault();
  if (form.ariaBusy === "true" || event.submitter?.ariaDisabled === "true") return;
  form.ariaBusy = "true";
  try {
    await send(form, event.submitter);
  } catch {
    tell(document.body.dataset.offline, "bad");
  }
  await refresh();
  form.ariaBusy = "false";
});
document.addEventListener("pointerdown", () => (pressing = true));
for (const name of ["pointerup", "pointercancel", "contextmenu"]) {
  document.addEventListener(name, () => setTimeout(() => (pressing = false)));
}

(async function keepFresh() {
  await refresh();
  setTimeout(keepFresh, REFRESH_MS);
})();
