// A table that is too wide for the screen can be reached with Tab, and scrolled with the arrows.
const watcher = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const box = target.closest(".table-responsive");
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }
});
for (const each of document.querySelectorAll(".table-responsive, .table-responsive > table")) watcher.observe(each);
