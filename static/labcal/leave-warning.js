// Has the browser ask before the page is left, whenever `isUnsaved` says so.
export function warnOnLeaving(isUnsaved) {
  addEventListener("beforeunload", (event) => {
    if (!isUnsaved()) return;
    event.preventDefault();
    event.returnValue = true; // Chrome before 119 heeds only this
  });
}
