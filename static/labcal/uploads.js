// Refuses a file that is too large as it is chosen, so that nobody waits to be told by the server.
import { element } from "./elements.js";

document.addEventListener("change", ({ target: input }) => {
  if (!input.dataset.largest) return;
  input.refusal?.remove();
  const [file] = input.files;
  const isOver = file?.size > input.dataset.largest;
  input.classList.toggle("is-invalid", isOver);
  if (!isOver) return;
  input.value = "";
  input.refusal = element("div", "invalid-feedback d-block", input.dataset.over.replace("{name}", () => file.name));
  input.refusal.setAttribute("role", "alert");
  // A row of controls has no room for a sentence.
  (input.closest(".search") ?? input).after(input.refusal);
}, true);
