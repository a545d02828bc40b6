// The readings of a check: Enter moves on, and a pasted row or column spreads over the fields.
import { moveOn } from "./keypad.js";

const readings = [...document.querySelectorAll(".check-readings input")];
const stops = [...readings, document.querySelector("#check button")];

for (const [index, input] of readings.entries()) {
  input.addEventListener("keydown", (event) => moveOn(event, stops));
  input.addEventListener("paste", (event) => {
    const values = event.clipboardData.getData("text").trim().split(/\r\n|[\t\r\n]/);
    // With too many, the browser pastes them into one field and the server refuses that.
    if (values.length < 2 || values.length > readings.length - index) return;
    event.preventDefault();
    values.forEach((value, across) => (readings[index + across].value = value.trim()));
  });
}
