"use strict";
// Swaps in the parts that the server has drawn anew, and sends forms without leaving the page.

const REFRESH_MS = 700;
const MESSAGE_MS = 10000;
const DELIBERATE_MS = 800;
const query = new URLSearchParams(location.search);
query.set("lang", document.documentElement.lang);
const shown = new Map([...document.querySelectorAll("[data-part]")].map((part) => [part.id, part.innerHTML]));
const message = document.getElementById("message");
const grid = document.getElementById("grid");
let messageTimer;
let offline = false;
let press = null;
let asked = 0;
let answered = 0;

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
  prepare(part, focused);
}

function prepare(part, focused) {
  for (const link of part.querySelectorAll("[data-download]")) link.href = `${link.dataset.download}?${query}`;
  for (const button of part.querySelectorAll("[data-deliberate]")) {
    // It may appear right under the second click of a double click.
    button.disabled = true;
    setTimeout(() => (button.disabled = false), DELIBERATE_MS);
  }
  const kept = document.getElementById(focused);
  const folded = kept?.closest("details:not([open])")?.querySelector("summary");
  (folded ?? kept ?? part.querySelector("[data-focus]"))?.focus({ preventScroll: true });
}

function reveal(id) {
  const target = document.getElementById(id);
  target?.closest("details")?.setAttribute("open", "");
  target?.scrollIntoView();
}

// Earlier questions stay, and their answers are sent again with the file.
function ask(form, html) {
  const question = document.createRange().createContextualFragment(html).firstElementChild;
  const same = form.querySelector(`[data-question="${question.dataset.question}"]`);
  if (!same) form.append(question);
  (same ?? question).scrollIntoView({ block: "nearest" });
  (same ?? question).querySelector("select, input").focus();
}

function forgetQuestions(form, after) {
  const questions = [...form.querySelectorAll("[data-question]")];
  for (const question of questions.slice(questions.indexOf(after) + 1)) question.remove();
}

async function refresh() {
  const turn = ++asked;
  try {
    const response = await fetch(`parts?${query}`);
    if (!response.ok) throw new Error(await response.text());
    const parts = await response.json();
    if (turn < answered) return; // overtaken by a newer picture
    answered = turn;
    for (const [id, html] of Object.entries(parts)) {
      // A button that is replaced or moved while it is held down loses its click. An alarm waits only for its own.
      const held = id === "alarms" ? press?.target.closest("#alarms") : press;
      if (shown.get(id) === html || held) continue;
      const asLoaded = Object.assign(document.createElement("template"), { innerHTML: html }).innerHTML;
      if (shown.get(id) !== asLoaded) swap(document.getElementById(id), html);
      shown.set(id, html);
    }
    if (offline) tell("", "");
    offline = false;
  } catch {
    offline = true;
    tell(document.body.dataset.offline, "offline");
  }
}

function refused(form, text) {
  tell(text, "bad");
  if ("atOnce" in form.dataset) form.reset(); // a box must not look ticked when nothing was recorded
}

async function send(form, button) {
  const fields = new URLSearchParams(new FormData(form, button));
  const file = form.querySelector("[type=file]")?.files[0];
  if (file) fields.set("filename", file.name);
  const address = `${form.getAttribute("action")}?${query}${file ? `&${fields}` : ""}`;
  const response = await fetch(address, { method: "POST", body: file ?? fields, headers: { Accept: "text/html" } });
  if (!response.ok) {
    const text = await response.text();
    return response.headers.get("Content-Type")?.startsWith("text/html") ? ask(form, text) : refused(form, text);
  }
  forgetQuestions(form);
  if (!form.closest("[data-part], header")) tell(document.body.dataset.saved, "good");
  if (!("keep" in form.dataset)) form.reset();
  // The form stays busy until it is drawn anew. One that asks back or refuses must take the next click at once.
  await refresh();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  event.preventDefault();
  if (form.ariaBusy === "true" || event.submitter?.ariaDisabled === "true") return;
  // Stop is answered only when all is put back, and another step may have to be stopped meanwhile.
  form.ariaBusy = String(!form.querySelector("#halt"));
  try {
    await send(form, event.submitter);
  } catch {
    refused(form, document.body.dataset.offline);
  }
  form.ariaBusy = "false";
});
document.addEventListener("change", ({ target }) => {
  if (!target.form) return;
  const question = target.closest("[data-question]");
  if ("atOnce" in target.form.dataset) target.form.requestSubmit();
  else if (question || target.type === "file") forgetQuestions(target.form, question);
});
document.addEventListener("click", (event) => {
  // A step that folds puts another one's button under the second click of a double click.
  if (event.detail > 1 && event.target.closest("main button, .preparations label")) event.preventDefault();
});
grid.addEventListener("click", (event) => {
  const cell = event.target.closest("tbody th, tbody td[title]");
  if (!cell) return;
  event.preventDefault();
  const subject = cell.parentElement.dataset.subject;
  const check = cell.closest("table").rows[0].cells[cell.cellIndex].textContent;
  const id = cell.cellIndex ? `check-${subject}-${check}` : `subject-${subject}`;
  if (document.getElementById(`subject-${subject}`)) return reveal(id);
  location.href = `?${new URLSearchParams({ ...Object.fromEntries(query), show: subject })}#${id}`;
});
document.addEventListener("pointerdown", (event) => (press = event));
for (const name of ["pointerup", "pointercancel", "contextmenu"]) {
  // Its click comes first, and on a busy machine so may the next press.
  document.addEventListener(name, () => setTimeout((released) => press === released && (press = null), 0, press));
}

// All that moves the page is done before it is first drawn: later, it could take a button from under a click.
const pinned = document.querySelector(".pinned");
const leaveRoom = () => document.documentElement.style.setProperty("--pinned", `${pinned.offsetHeight}px`);
if (matchMedia("(max-width: 46rem), (max-height: 34rem)").matches) document.getElementById("overview").open = false;
prepare(document.body);
leaveRoom();
new ResizeObserver(leaveRoom).observe(pinned);
const row = grid.querySelector("[aria-current]");
if (row) grid.scrollTop = row.offsetTop - grid.clientHeight / 2; // scrollIntoView could also scroll an alarm out of sight
reveal(decodeURIComponent(location.hash.slice(1)));

async function keepFresh() {
  await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}
keepFresh();
