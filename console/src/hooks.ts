import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { follow, path } from "./api";
import type { Asset, Hub } from "./types";

export interface Session {
  hub: Hub;
  assets: Asset[];
  asset: Asset;
}
export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error("Nobody is signed in.");
  return session;
}

export const accountLink = (name: string): string => path`#/accounts/${name}`;
export const paymentLink = (account: string, id: string): string => path`#/accounts/${account}/payments/${id}`;

/** Makes everything on the page read again. */
export const announceChange = (): void => void dispatchEvent(new Event("changed"));

export interface Loaded<T> {
  data?: T;
  error?: Error;
}

/** Reads when its inputs change, after any change, and at an interval. One read runs at a time, and none in a hidden tab. */
export function useLive<T>(read: () => Promise<T>, inputs: unknown[], everyMs = 0): Loaded<T> {
  const id = JSON.stringify(inputs);
  const [state, setState] = useState<Loaded<T> & { id?: string }>({});
  useEffect(() => {
    let [isOver, isBusy, isDue] = [false, false, false];
    async function refresh(): Promise<void> {
      isDue = true;
      if (isBusy || document.hidden) return;
      for (isBusy = true; isDue && !isOver; await new Promise((resume) => setTimeout(resume, 300))) {
        isDue = false;
        const next: Loaded<T> = await read().then(
          (data) => ({ data }),
          (error: Error) => ({ error }),
        );
        if (!isOver) setState((last) => ({ data: last.id === id ? last.data : undefined, ...next, id }));
      }
      isBusy = false;
    }
    const timer = everyMs > 0 ? setInterval(refresh, everyMs) : undefined;
    const listening = new AbortController();
    for (const event of ["changed", "visibilitychange"]) addEventListener(event, refresh, { signal: listening.signal });
    void refresh();
    return () => {
      isOver = true;
      clearInterval(timer);
      listening.abort();
    };
  }, [id, everyMs]);
  return state.id === id ? state : {};
}

export function useStream(account: string | null): void {
  useEffect(() => {
    const ended = new AbortController();
    if (account) void follow(account, announceChange, ended.signal);
    return () => ended.abort();
  }, [account]);
}

export interface Action {
  run: (work: () => Promise<unknown>) => Promise<void>;
  isBusy: boolean;
  error?: Error;
  note?: string;
}

/** Runs one piece of work at a time. If that returns a text, it is what the user is told. */
export function useAction(): Action {
  const running = useRef(false);
  const [state, setState] = useState<Omit<Action, "run">>({ isBusy: false });
  async function run(work: () => Promise<unknown>): Promise<void> {
    if (running.current) return;
    running.current = true;
    setState({ isBusy: true });
    try {
      const note = await work();
      setState({ isBusy: false, note: typeof note === "string" ? note : undefined });
      announceChange();
    } catch (error) {
      setState({ isBusy: false, error: error as Error });
    }
    running.current = false;
  }
  return { ...state, run };
}

/** Changes when the colours do, for whatever paints on a canvas. */
export function useIsDark(): boolean {
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  const [isDark, setDark] = useState(scheme.matches);
  useEffect(() => {
    scheme.onchange = () => setDark(scheme.matches);
    return () => (scheme.onchange = null);
  }, []);
  return isDark;
}

export const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
