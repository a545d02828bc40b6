// Sends what is typed to the server, one request at a time, until the server has it.
const PAUSE = 300;
const RETRY = 2000;
const TIMEOUT = 15000;

function show(input, text) {
  input.value = text;
  // A choice that this page does not list yet.
  if (input.value !== text && input.add) input.add(new Option(`#${text}`, text, false, true));
  // The next key then replaces the text, and is not spliced onto it.
  if (input === document.activeElement) input.select?.();
}

export class Saver {
  #address;
  #onChange;
  #timer;
  #request = null;
  #sequence = 0;
  // randomUUID() needs HTTPS, which a lab's own network often lacks.
  #tab = crypto.getRandomValues(new Uint32Array(4)).join("x").slice(0, 40);

  // By key: the input, the revision of its text that this page last saw, whether it has been
  // typed in since it was last sent, and why the server held it back.
  cells = new Map();
  latest;
  failure = null;
  // Whether others' changes have come in that the user has not been shown before submitting.
  unseen = false;

  constructor(address, inputs, first, onChange) {
    this.#address = address;
    this.#onChange = onChange;
    this.latest = first;
    for (const input of inputs) {
      const key = input.dataset.key;
      const entry = first.entries[key];
      // The typist may have been quicker than this script.
      const dirty = "defaultValue" in input && input.type !== "date" && input.value.trim() !== input.defaultValue.trim();
      this.cells.set(key, { key, input, base: entry?.revision ?? 0, dirty });
    }
  }

  get unsaved() {
    return [...this.cells.values()].filter((cell) => cell.dirty || cell.sending || cell.held);
  }

  typed(key) {
    const cell = this.cells.get(key);
    Object.assign(cell, { dirty: true, elsewhere: false });
    if (!cell.held?.conflict) cell.held = null;
    this.#later(PAUSE);
    this.#onChange();
  }

  settle(key, keepMine) {
    const cell = this.cells.get(key);
    // Keeping mine replaces only the text that was shown; a later one comes back as a conflict.
    const theirs = (!keepMine && cell.held.latest) || cell.held.conflict;
    if (!keepMine) show(cell.input, theirs.text);
    Object.assign(cell, { base: theirs.revision, held: null, dirty: keepMine });
    this.send();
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
    const cells = this.unsaved.filter((cell) => !cell.held);
    if (cells.length) this.#post(cells, { keepalive: true });
  }

  #waiting() {
    return [...this.cells.values()].filter((cell) => cell.dirty && !cell.held);
  }

  #later(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.send(), delay);
  }

  #post(cells, options) {
    return fetch(this.#address, {
      method: "POST",
      redirect: "manual",
      headers: {
        "Content-Type": "application/json",
        // From the cookie, since signing in again in another tab renews it.
        "X-CSRFToken": document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "",
      },
      body: JSON.stringify({
        tab: this.#tab,
        sequence: ++this.#sequence,
        since: this.latest.revision,
        typed: cells.map(({ key, input, base }) => ({ key, text: input.value, base })),
      }),
      ...options,
    });
  }

  async #exchange() {
    const sent = this.#waiting();
    for (const cell of sent) Object.assign(cell, { dirty: false, sending: true });
    try {
      const response = await this.#post(sent, { signal: AbortSignal.timeout(TIMEOUT) });
      if (response.ok) {
        this.#take(await response.json());
        this.failure = null;
      } else if (response.type === "opaqueredirect" || response.status === 403) {
        this.failure = { state: "signedOut" };
      } else {
        this.failure = { state: "closed", cause: (await response.json()).error };
      }
    } catch {
      this.failure = { state: "offline" };
    }
    for (const cell of sent) {
      cell.sending = false;
      if (this.failure) cell.dirty = true;
    }
  }

  #take(answer) {
    for (const [key, conflict] of Object.entries(answer.conflicts)) {
      this.cells.get(key).held = { message: conflict.message, conflict };
    }
    for (const [key, message] of Object.entries(answer.refused)) {
      this.cells.get(key).held = { message };
    }
    for (const [key, entry] of Object.entries(answer.entries)) {
      const cell = this.cells.get(key);
      if (cell?.held) cell.held.latest = entry;
      // Someone else's text never moves the base, so typing over it comes back as a conflict:
      // a typist who watches the instrument does not see the cell change.
      if (!cell || cell.held || (cell.dirty && !cell.sending)) continue;
      if (cell.sending || cell.input.value.trim() === entry.text) {
        cell.base = entry.revision;
      } else {
        show(cell.input, entry.text);
        cell.elsewhere = this.unseen = true;
      }
    }
    this.latest = answer;
  }
}
