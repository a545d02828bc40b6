// A double click sends a form once. The server would refuse a second step, but not a second record.
const PATIENCE = 5000;

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  if (event.timeStamp - form.sentAt < PATIENCE) event.preventDefault();
  else form.sentAt = event.timeStamp;
});
