// The key of a press that is meant for the page, and not for a field, a dialog or the browser.
export function shortcutOf(event) {
  // A key that is held down must not run through a batch.
  if (event.repeat || event.isComposing || event.ctrlKey || event.metaKey || event.altKey) return "";
  if (event.target.closest?.("input, select, textarea, dialog, [contenteditable], .covered")) return "";
  return event.key?.toUpperCase() ?? "";
}
