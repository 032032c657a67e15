import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { accountLink, useAction, useSession, type Action, type Loaded } from "./hooks";
import { format } from "./money";
import type { Asset, Page } from "./types";

type View = JSX.Element;
interface Parent {
  children?: ComponentChildren;
}

/** Takes the focus, so that the keyboard and a screen reader follow a change of page. */
export function Heading({ title, children }: Parent & { title: string }): View {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · Tallyway`;
    heading.current?.focus({ preventScroll: true });
  }, [title]);
  return (
    <div class="heading">
      <h1 ref={heading} tabIndex={-1}>
        {title}
      </h1>
      {children}
    </div>
  );
}

export const Card = ({ title, wide, children }: Parent & { title: string; wide?: boolean }): View => (
  <section class={wide ? "card wide" : "card"} aria-label={title}>
    <h2>{title}</h2>
    {children}
  </section>
);

export const Stat = ({ label, children }: Parent & { label: string }): View => (
  <div class="stat">
    <dt>{label}</dt>
    <dd>{children}</dd>
  </div>
);

const TONES: Record<string, string> = {
  settled: "good",
  open: "good",
  paid: "good",
  up: "good",
  failed: "bad",
  disputed: "bad",
  down: "bad",
  disabled: "bad",
  expired: "plain",
  closed: "plain",
};
export const Badge = ({ text }: { text: string }): View => (
  <span class={`badge ${TONES[text] ?? "waiting"}`}>{text}</span>
);

const Trouble = ({ error }: { error?: Error }): View | null =>
  error ? (
    <p class="notice bad" role="alert">
      {error.message}
    </p>
  ) : null;

export const Outcome = ({ action }: { action: Action }): View => (
  <div class="outcome" aria-live="polite">
    <Trouble error={action.error} />
    {action.note && <p class="notice good">{action.note}</p>}
  </div>
);

export function Show<T>({ loaded, children }: { loaded: Loaded<T>; children: (data: T) => ComponentChildren }): View {
  return (
    <>
      <Trouble error={loaded.error} />
      {loaded.data !== undefined
        ? children(loaded.data)
        : !loaded.error && (
            <p class="muted" aria-busy="true">
              Loading…
            </p>
          )}
    </>
  );
}

export function Money({ amount, asset, signed }: { amount: string; asset?: Asset; signed?: boolean }): View {
  const session = useSession();
  const sign = signed && amount !== "0" ? (amount.startsWith("-") ? "loss" : "gain") : "";
  return (
    <span class={`money ${sign}`}>
      {sign === "gain" && "+"}
      {format(amount, asset ?? session.asset)}
    </span>
  );
}

/** A link only where the viewer may follow it. */
export function Name({ name }: { name: string }): View {
  const { hub } = useSession();
  const short = /^0x[0-9a-f]{40,}$/.test(name) ? `${name.slice(0, 8)}…${name.slice(-4)}` : name;
  return (hub.account ?? name) === name && !/[@:]|^0x.{64}$/.test(name) ? (
    <a href={accountLink(name)} title={name}>
      {short}
    </a>
  ) : (
    <span title={name}>{short}</span>
  );
}

export const Time = ({ at }: { at: string }): View => (
  <time dateTime={at}>{new Date(at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" })}</time>
);

type Column<T> = [title: string, cell: (row: T) => ComponentChildren, kind?: "number" | "text"];

export function Table<T>({
  label,
  rows,
  columns,
  empty,
}: {
  label: string;
  rows: T[];
  columns: Column<T>[];
  empty: string;
}): View {
  return rows.length === 0 ? (
    <p class="empty">{empty}</p>
  ) : (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map(([title, , kind]) => (
              <th scope="col" class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr>
              {columns.map(([, cell, kind]) => (
                <td class={kind}>{cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** The cursor of the page that is shown, and the buttons that change it. It starts again when the inputs change. */
export function usePaging(inputs: unknown[]): [string | undefined, (page: Page<unknown>) => View | null] {
  const id = JSON.stringify(inputs);
  const [state, setState] = useState({ id, cursors: [] as string[] });
  const cursors = state.id === id ? state.cursors : [];
  return [
    cursors.at(-1),
    ({ next }) =>
      next || cursors.length > 0 ? (
        <div class="row end">
          <button disabled={cursors.length === 0} onClick={() => setState({ id, cursors: cursors.slice(0, -1) })}>
            Previous
          </button>
          <button disabled={!next} onClick={() => next && setState({ id, cursors: [...cursors, next] })}>
            Next
          </button>
        </div>
      ) : null,
  ];
}

export const Field = ({ label, ...input }: { label: string } & JSX.InputHTMLAttributes<HTMLInputElement>): View => (
  <label class="field">
    <span>{label}</span>
    <input autocomplete="off" spellcheck={false} {...input} />
  </label>
);

export type Values = (name: string) => string;

/** A form whose work gets its fields by name. */
export function Form({
  submit,
  work,
  quiet,
  children,
}: Parent & { submit: string; work: (value: Values, data: FormData) => Promise<unknown>; quiet?: boolean }): View {
  const action = useAction();
  function onSubmit(event: JSX.TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const data = new FormData(event.currentTarget);
    void action.run(() => work((name) => `${data.get(name) ?? ""}`.trim(), data));
  }
  return (
    <form onSubmit={onSubmit}>
      <div class="row">
        {children}
        <button class={quiet ? "" : "primary"} aria-busy={action.isBusy}>
          {submit}
        </button>
      </div>
      <Outcome action={action} />
    </form>
  );
}
