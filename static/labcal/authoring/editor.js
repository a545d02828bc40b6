// Saves the text, and keeps the writer from leaving it unsaved.
import { warnOnLeaving } from "../leave-warning.js";
import { ask } from "./request.js";

const [text, state, button, propose, conflict] = ["text", "save-state", "save", "propose", "conflict"].map((id) => document.getElementById(id));
let saved = text.value;
const seen = document.getElementById("seen");
let saving = null;

function show(name, cause = "") {
  state.dataset.state = name;
  state.textContent = `${state.dataset[name]} ${cause}`;
}

const showChanges = () => show(text.value === saved ? "saved" : "unsaved");

async function send() {
  const sent = text.value;
  show("saving");
  const answer = await ask(button.dataset.address, { text: sent, seen: seen.value });
  // After a conflict too: the writer has now been shown it, and may save over it.
  seen.value = answer.seen ?? seen.value;
  if (answer.conflict) conflict.innerHTML = answer.conflict;
  if (!answer.digest) {
    show("refused", answer.error);
    return false;
  }
  saved = text.defaultValue = sent;
  conflict.replaceChildren();
  document.querySelector("h1").innerHTML = answer.title;
  propose.elements.digest.value = answer.digest;
  propose.hidden = answer.state === "proposed";
  if (!propose.hidden) document.getElementById("proposed")?.remove();
  showChanges();
  return true;
}

// A second press joins the first, so that a double click cannot save over a conflict unseen.
function save() {
  saving ??= send().finally(() => (saving = null));
  return saving;
}

propose.addEventListener("submit", async (event) => {
  event.preventDefault();
  const submit = propose.querySelector("button");
  // What is typed from here on would be in neither the proposal nor the next page.
  submit.disabled = text.readOnly = true;
  if ((await save()) && text.value === saved) propose.submit();
  else submit.disabled = text.readOnly = false;
});
button.addEventListener("click", (event) => event.detail > 1 || save());
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.key !== "s") return;
  event.preventDefault();
  if (!event.repeat) save();
});
text.addEventListener("input", showChanges);
warnOnLeaving(() => text.value !== saved);
showChanges();
