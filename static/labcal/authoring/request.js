// One request that carries the text. The page stays, so the text outlives any failure.
import { backgroundHeaders } from "../headers.js";
import { timeout } from "../timeout.js";

const TIMEOUT = 60000;
const words = document.getElementById("desk").dataset;

// Resolves to the server's JSON, to a `file`, or else to an `error` in words.
export async function ask(address, fields) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  try {
    const response = await fetch(address, {
      method: "POST",
      redirect: "manual",
      headers: backgroundHeaders(),
      body,
      signal: timeout(TIMEOUT),
    });
    if (response.type === "opaqueredirect" || response.status === 403) return { error: words.signedOut };
    if (!response.ok) return { error: words.failed };
    if (response.headers.get("Content-Type") === "application/pdf") return { file: await response.blob() };
    return await response.json();
  } catch {
    return { error: words.offline };
  }
}
