// Sends what is typed to the server, one request at a time, and keeps it until the server has it.
import { claim, forget, hold, keep, unclaimed } from "./keeping.js";
import { post, tab } from "./posting.js";

const PAUSE = 300;
const RETRY = 2000;
// A text that stood this long was a reading, and the trail must hear of it even if it is replaced unsent.
const STOOD = 1500;
// As in changes.py: a reading that grows within this time is still being typed.
const TYPING = 15000;
const MAX_EARLIER = 20;

function show(input, text) {
  input.value = text;
  // A choice that this page does not list yet.
  if (input.value !== text && input.add) input.add(new Option(`#${text}`, text, false, true));
  // The next key then replaces the text, and is not spliced onto it.
  if (input === document.activeElement) input.select?.();
  input.dispatchEvent(new CustomEvent("shown", { bubbles: true }));
}

function differsFromDrawn(input) {
  if (input.options) return input.selectedIndex > -1 && input.selectedIndex !== Math.max(0, [...input.options].findIndex((option) => option.defaultSelected));
  return input.type !== "date" && input.value.trim() !== input.defaultValue.trim();
}

// The unsaved texts that a cell has had before this one.
function replaced({ entry, left }, text, at) {
  if (!entry) return [];
  const grows = text.startsWith(entry.text) && at - entry.at < TYPING;
  const stood = entry.text && !grows && (left || at - entry.at >= STOOD);
  return stood ? [...entry.earlier.slice(0, MAX_EARLIER - 1), entry] : entry.earlier;
}

export class Saver {
  #record;
  #onChange;
  #timer;
  #request = null;
  #sequence = 0;

  // By key: the `input`, what the server last had there (`saved`), the revision that typing would
  // replace (`base`), the unsaved `entry`, whether the browser has `kept` it, why the server `held`
  // it back, and the entries from other tabs that are `queued` behind it.
  cells = new Map();
  latest;
  failure = null;
  // Whether others' changes have come in that the user has not been shown before submitting.
  unseen = false;

  constructor(record, inputs, first, onChange) {
    this.#record = record;
    this.#onChange = onChange;
    this.latest = first;
    const found = unclaimed().filter((entry) => entry.record.mark === record.mark);
    for (const input of inputs) {
      const key = input.dataset.key;
      const saved = first.entries[key] ?? { text: "", revision: 0 };
      const cell = { key, input, saved, base: saved.revision, queued: found.filter((entry) => entry.key === key) };
      this.cells.set(key, cell);
      cell.queued.forEach(claim);
      // The typist may have been quicker than this script.
      if (differsFromDrawn(input)) {
        this.#note(cell, Date.now(), []);
      } else {
        this.#restore(cell);
      }
    }
  }

  get unsaved() {
    return [...this.cells.values()].filter((cell) => cell.entry);
  }

  typed(key) {
    const cell = this.cells.get(key);
    const at = Date.now();
    if (!cell.held?.conflict) cell.held = null;
    this.#note(cell, at, replaced(cell, cell.input.value, at));
    this.#later(PAUSE);
    this.#onChange();
  }

  left(key) {
    const cell = this.cells.get(key);
    cell.left = true;
    if (cell.entry && !cell.held) this.send();
  }

  settle(key, keepMine) {
    const cell = this.cells.get(key);
    // Keeping mine replaces only the text that was shown; a later one comes back as a conflict.
    cell.base = (keepMine ? cell.held.conflict : cell.saved).revision;
    cell.held = null;
    if (keepMine) {
      this.#note(cell, cell.entry.at, []);
    } else {
      show(cell.input, cell.saved.text);
      this.#release(cell);
    }
    this.send();
    this.#onChange();
  }

  // Resolves to whether everything is saved.
  async flush() {
    await this.#request;
    if (this.#waiting().length) await this.send();
    return this.unsaved.length === 0;
  }

  send() {
    clearTimeout(this.#timer);
    this.#request ??= this.#exchange().finally(() => {
      this.#request = null;
      if (this.failure) this.#later(RETRY);
      else if (this.#waiting().length) this.#later(0);
      this.#onChange();
    });
    return this.#request;
  }

  // For a page that is closing: it cannot wait for the request before.
  sendAndLeave() {
    const entries = this.#waiting().map((cell) => cell.entry);
    if (entries.length) this.#post(entries, { keepalive: true, signal: null });
  }

  #waiting() {
    return this.unsaved.filter((cell) => !cell.held);
  }

  #later(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.send(), delay);
  }

  // Makes what the cell shows its unsaved entry.
  #note(cell, at, before) {
    const { key, input, base, entry: previous } = cell;
    const numbered = (version) => (previous.tab === tab ? version.sequence : ++this.#sequence);
    const earlier = before.map((version) => ({ text: version.text, at: version.at, sequence: numbered(version) }));
    const entry = {
      record: this.#record,
      key,
      text: input.value,
      base,
      at,
      tab,
      earlier,
      sequence: ++this.#sequence,
      label: input.getAttribute("aria-label"),
      shown: input.selectedOptions?.[0]?.text,
    };
    claim(entry);
    Object.assign(cell, { entry, kept: keep(entry), left: false, elsewhere: false });
    if (cell.held) hold(entry, { cause: cell.held.message });
    // With the storage full, the last text that it did take is better than none.
    cell.obsolete = [...(cell.obsolete ?? []), ...(previous ? [previous] : [])];
    if (cell.kept) cell.obsolete.splice(0).forEach(forget);
  }

  #release(cell) {
    [cell.entry, ...(cell.obsolete?.splice(0) ?? [])].forEach(forget);
    cell.entry = null;
    this.#restore(cell);
  }

  // A restored entry keeps its own base, so whatever was saved since comes back as a conflict.
  #restore(cell) {
    const entry = cell.queued.shift();
    if (!entry) return;
    Object.assign(cell, { entry, base: entry.base, kept: true, left: true, elsewhere: false });
    show(cell.input, entry.text);
  }

  #post(entries, options) {
    return post(this.#record.address, entries, { since: this.latest.revision }, options);
  }

  async #exchange() {
    const sent = new Map(this.#waiting().map((cell) => [cell, cell.entry]));
    const { answer, failure = null } = await this.#post([...sent.values()]);
    this.failure = failure;
    if (!answer) return;
    for (const [key, saved] of Object.entries(answer.entries)) {
      const cell = this.cells.get(key);
      if (!cell) continue;
      cell.saved = saved;
      if (!cell.entry) this.#follow(cell);
    }
    for (const [cell, entry] of sent) this.#conclude(cell, entry, answer);
    this.latest = answer;
  }

  // Someone else's text never moves the base, so typing over it comes back as a conflict:
  // a typist who watches the instrument does not see the cell change.
  #follow(cell) {
    if (cell.input.value.trim() === cell.saved.text) {
      cell.base = cell.saved.revision;
    } else {
      show(cell.input, cell.saved.text);
      cell.elsewhere = this.unseen = true;
    }
  }

  #conclude(cell, sent, { conflicts, refused, overtaken }) {
    const conflict = conflicts[cell.key];
    const typedSince = cell.entry !== sent;
    if (conflict || refused[cell.key]) {
      if (!conflict && typedSince) return;
      cell.held = { message: conflict?.message ?? refused[cell.key], conflict };
      hold(cell.entry, { cause: cell.held.message });
    } else if (overtaken.includes(cell.key)) {
      if (typedSince) return;
      this.#follow(cell);
      this.#release(cell);
    } else {
      cell.base = cell.saved.revision;
      if (typedSince) this.#note(cell, cell.entry.at, cell.entry.earlier.filter(({ at }) => at > sent.at));
      else this.#release(cell);
    }
  }
}
