// Steps through a batch by keyboard.
import { shortcutOf } from "./shortcuts.js";

const controls = [...document.querySelectorAll(".batch-bar [aria-keyshortcuts]")];

document.addEventListener("keydown", (event) => {
  const key = shortcutOf(event);
  const control = controls.find((each) => each.getAttribute("aria-keyshortcuts").split(" ").includes(key));
  if (!control) return;
  event.preventDefault();
  control.click();
});

document.getElementById("batch-return")?.addEventListener("click", () => {
  const comment = document.getElementById("reason-return");
  comment.closest("details").open = true;
  comment.focus();
});
