// A signal that ends a request after this many milliseconds. Chrome has its own only from 103.
export function timeout(delay) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), delay);
  return controller.signal;
}
