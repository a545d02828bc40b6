// Names the line of a standard's certificate that a measurement used: as proposed, or from a list.
const dialog = document.getElementById("line-picker");
const content = dialog.querySelector(".content");
let asking;

function fill(key, text) {
  const input = document.getElementById(key);
  input.value = text;
  input.focus();
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

async function pick(cell) {
  const address = `${dialog.dataset.address}?${new URLSearchParams({ cell })}`;
  const response = await fetch(address, { redirect: "manual" }).catch(() => null);
  if (response?.ok) content.innerHTML = await response.text();
  else content.textContent = dialog.dataset.failed;
  asking = content.querySelector(".choices") ? cell : null;
  dialog.returnValue = "";
  if (!dialog.open) dialog.showModal();
}

document.addEventListener("click", ({ target }) => {
  const { picks, confirms } = target.dataset;
  if (picks) pick(picks);
  if (confirms) fill(confirms, target.parentElement.querySelector("b").textContent);
});

content.addEventListener("input", ({ target }) => {
  if (target.type !== "search") return;
  const wanted = target.value.trim().toLowerCase();
  for (const line of content.querySelectorAll("label")) {
    line.hidden = !line.control.checked && !line.querySelector("span").textContent.toLowerCase().includes(wanted);
  }
});

// Enter in the search box would otherwise close the list with nothing ticked.
content.addEventListener("keydown", (event) => event.key === "Enter" && event.target.type === "search" && event.preventDefault());

dialog.addEventListener("close", () => {
  if (!asking || dialog.returnValue !== "use") return;
  fill(asking, [...content.querySelectorAll(":checked")].map((box) => box.value).join(" + "));
});
