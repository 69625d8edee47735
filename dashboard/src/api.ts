import { useEffect, useState } from 'preact/hooks';
import type { DashboardViews } from '#protocol/views';
import { absolute, href, type Params } from './router';

const CHANGED = 'rhythm-changed';
/** A view is asked for again only after this many times as long as it took, so that a slow one loads the server little. */
const REST_FACTOR = 5;
const LONGEST_REST_MS = 10_000;

export class Refusal extends Error {
  constructor(
    message: string,
    /** 0 if there was no answer. */
    readonly status: number,
  ) {
    super(message);
  }
}

export async function request<Answer>(path: string, init?: RequestInit): Promise<Answer> {
  const response = await fetch(absolute(path), init).catch(() => {
    throw new Refusal('The gateway does not answer.', 0);
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  throw new Refusal(body?.message ?? `The gateway answered with the status ${response.status}.`, response.status);
}

/** Calls the gateway's method of that name, and has every view look again. */
export async function act<Answer>(method: string, body: object, signal?: AbortSignal): Promise<Answer> {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body), signal };
  return request<Answer>(`api/${method}`, init).finally(() => dispatchEvent(new Event(CHANGED)));
}

/** A random UUID. `crypto.randomUUID` is missing from pages that come over plain HTTP from another machine. */
export function newKey(): string {
  const random = (bits: number) => crypto.getRandomValues(new Uint8Array(1))[0] % 2 ** bits;
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (mark) =>
    (mark === 'x' ? random(4) : 8 + random(2)).toString(16),
  );
}

export interface Live<Data> {
  /** The last answer, which stays while the gateway is away or a newer one is on its way. */
  data?: Data;
  error?: Refusal;
}

/** Reads a view, and again every `everyMs` while the tab is visible; with 0, only until it has an answer. */
export function useView<Name extends keyof DashboardViews>(
  name: Name,
  params: Params = {},
  everyMs = 1000,
): Live<DashboardViews[Name]> {
  const path = href(`api/${name}`, params);
  const [live, setLive] = useState<Live<DashboardViews[Name]>>({});
  useEffect(() => {
    let timer: number | undefined;
    let current: AbortController | undefined;
    async function load() {
      clearTimeout(timer);
      if (document.hidden && current) return;
      current?.abort();
      const { signal } = (current = new AbortController());
      const began = performance.now();
      try {
        const data = await request<DashboardViews[Name]>(path, { signal });
        if (signal.aborted) return;
        setLive({ data });
        if (everyMs === 0) return;
      } catch (thrown) {
        if (signal.aborted) return;
        const error = thrown as Refusal;
        setLive(({ data }) => ({ data: error.status >= 400 && error.status < 500 ? undefined : data, error }));
      }
      const rest = Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS);
      timer = setTimeout(load, Math.max(everyMs || 1000, rest));
    }
    void load();
    addEventListener(CHANGED, load);
    document.addEventListener('visibilitychange', load);
    return () => {
      clearTimeout(timer);
      current?.abort();
      removeEventListener(CHANGED, load);
      document.removeEventListener('visibilitychange', load);
    };
  }, [path, everyMs]);
  return live;
}
