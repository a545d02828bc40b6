// Fills a select with what a search finds. What is chosen changes only by the user's own hand.

const PAUSE_MS = 200;
const MOST_LINES = 8;

function attach(box) {
  const input = box.querySelector("input");
  const status = box.querySelector("[role=status]");
  const select = box.parentElement.querySelector("select");
  let timer;
  let latest = 0;

  function show({ choices, more }) {
    const chosen = select.value;
    for (const option of [...select.options]) {
      if (!option.selected && !option.defaultSelected && /^\d+$/.test(option.value)) option.remove();
    }
    const kept = new Set([...select.options].map((option) => option.value));
    for (const [value, label] of choices) {
      if (!kept.has(value)) select.add(new Option(label, value));
    }
    select.size = input.value.trim() ? Math.min(select.length, MOST_LINES) : 0;
    select.value = chosen;
    status.textContent = box.dataset[more ? "more" : choices.length ? "all" : "none"];
  }

  async function search() {
    const asked = ++latest;
    try {
      const response = await fetch(`${box.dataset.address}?${new URLSearchParams({ q: input.value })}`);
      const answer = await response.json();
      if (asked === latest) show(answer);
    } catch {
      if (asked === latest) status.textContent = box.dataset.failed;
    }
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, PAUSE_MS);
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing || !["Enter", "ArrowDown"].includes(event.key)) return;
    event.preventDefault();
    select.focus();
  });
  // Typing that was kept past the end of a session may have chosen a row that is not listed.
  document.addEventListener("restoring", ({ detail }) => {
    const kept = detail.find(({ field, text }) => field === select.name && text !== null);
    const isListed = [...select.options].some((option) => option.value === kept?.value[0]);
    if (kept && !isListed) select.add(new Option(kept.text, kept.value[0]));
  });
  // The words of a search are no entry of the form around it.
  for (const kind of ["input", "change", "keydown", "paste", "focusin", "focusout"]) {
    box.addEventListener(kind, (event) => event.stopPropagation());
  }
}

document.querySelectorAll(".choosing").forEach(attach);
