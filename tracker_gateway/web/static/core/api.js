// Requests to the gateway. Every failure is an ApiError whose message a user can read.

const PATIENCE_MS = 660_000; // the gateway stops its longest calculation after 10 minutes

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

let csrfToken = null;
let signedOut = () => {};
let signingIn = null; // the API's requests wait for it

export function useCsrfToken(token) {
  csrfToken = token;
}

export function onSignedOut(listener) {
  signedOut = listener;
}

async function exchange(method, url, { body, headers = {}, signal, patience = PATIENCE_MS }, read) {
  const isOfApi = url.startsWith("/api/");
  if (isOfApi) await signingIn;
  const [sent, tokenUsed] = [{ ...headers }, csrfToken];
  const isFile = body instanceof Blob;
  if (body) sent["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  if (csrfToken) sent["X-CSRF-Token"] = csrfToken;
  const limit = AbortSignal.any([AbortSignal.timeout(patience), signal].filter(Boolean));
  let response;
  try {
    response = await fetch(url, {
      method,
      headers: sent,
      body: isFile ? body : body && JSON.stringify(body),
      signal: limit,
    });
    if (response.ok) return response.status === 204 ? null : await read(response);
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(0, "the gateway can't be reached");
  }
  if (response.status === 401 && isOfApi) {
    if (tokenUsed === csrfToken) signingIn ??= signedOut()?.then(() => (signingIn = null));
    throw new ApiError(401, "your session had ended, so this was not done; try again");
  }
  const problem = await response.json().catch(() => ({})); // a proxy answers in HTML
  throw new ApiError(response.status, problem.detail ?? `the gateway answered ${response.status}`);
}

export function request(method, url, options = {}) {
  return exchange(method, url, options, (response) => response.json());
}

function address(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, each]),
  );
  return `/api/v1/${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

export const get = (path, query, signal) => request("GET", address(path, query), { signal });
export const post = (path, body, signal) => request("POST", address(path), { body, signal });
export const patch = (path, body) => request("PATCH", address(path), { body });
export const put = (path, body) => request("PUT", address(path), { body });
export const remove = (path) => request("DELETE", address(path));

/** The path of one record, whose name may hold any character. */
export const record = (list, name) =>
  `${list}/${encodeURIComponent(name).replace(/^~*\.\.?$/, "~$&")}`; // a browser folds `..` away

/** A list's items, over as many pages as it takes to get `most`. */
export async function getAll(path, query, signal, most = Infinity) {
  const items = [];
  let cursor;
  do {
    const page = await get(path, { ...query, cursor, limit: Math.min(most, 5000) }, signal);
    items.push(...page.items);
    cursor = page.next;
  } while (cursor && items.length < most);
  return items;
}

export async function download(path, query, fileName) {
  const file = await exchange("GET", address(path, query), {}, (response) => response.blob());
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file) });
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
