// The key / goes to the search box, ready for a scan.
import { shortcutOf } from "./shortcuts.js";

const box = document.getElementById("find");

document.addEventListener("keydown", (event) => {
  if (shortcutOf(event) !== "/") return;
  event.preventDefault();
  box.focus();
  box.select();
});
