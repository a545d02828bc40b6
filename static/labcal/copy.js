// Copies the link in the field before a button.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const field = button.previousElementSibling;
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
  } catch {
    // A lab's own network often has no HTTPS, and then a page has no clipboard object.
    if (!document.execCommand("copy")) return;
  }
  button.textContent = button.dataset.copy;
});
