import type { Payment } from "./types";

export interface Problem {
  code: string;
  detail: string;
  payment?: Payment;
}
export type Query = Record<string, string | number | boolean | undefined>;

export class Refusal extends Error {
  constructor(readonly problem: Problem) {
    super(problem.detail);
  }
}

/** It stays in this tab alone, and ends with it. */
export const token = {
  get: (): string | null => sessionStorage.getItem("token"),
  set: (value: string | null): void =>
    value ? sessionStorage.setItem("token", value) : sessionStorage.removeItem("token"),
};

/** A path with each inserted value escaped. */
export const path = (parts: TemplateStringsArray, ...values: (string | number)[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

export function withQuery(url: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  return `${url}?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}`;
}

/** Unlike `randomUUID`, it also works on a page without TLS. */
export const newKey = (): string => crypto.getRandomValues(new BigUint64Array(2)).join("-");

async function respond(url: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  // What a header cannot hold is escaped, so that the hub refuses the token and the browser does not throw.
  headers.set("authorization", `Bearer ${(token.get() ?? "").replace(/[^ -~]+/g, encodeURIComponent)}`);
  const response = await fetch(`v1/${url}`, { ...init, headers }).catch(() => {
    throw new Refusal({ code: "unavailable", detail: "The hub does not answer." });
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("unauthorized"));
  throw new Refusal(
    await response.json().catch(() => ({ code: "unavailable", detail: `The server answered ${response.status}.` })),
  );
}

export const get = async <T>(url: string, query: Query = {}): Promise<T> =>
  (await respond(withQuery(url, query))).json();

export async function send<T>(method: string, url: string, body: object = {}, key: string = newKey()): Promise<T> {
  const headers = { "content-type": body instanceof Blob ? "text/csv" : "application/json", "idempotency-key": key };
  return (await respond(url, { method, headers, body: body instanceof Blob ? body : JSON.stringify(body) })).json();
}

export async function download(url: string, query: Query, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await respond(withQuery(url, query))).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** Calls back when the account has news, and on each reconnect. `EventSource` cannot send a token. */
export async function follow(account: string, onNews: () => void, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      const reader = (await respond(path`accounts/${account}/events`, { signal })).body?.getReader();
      while (reader && !(await reader.read()).done) onNews();
    } catch (error) {
      if (error instanceof Refusal && ["forbidden", "unauthorized", "account_not_found"].includes(error.problem.code))
        return;
    }
    await new Promise((resume) => setTimeout(resume, 2000));
  }
}
