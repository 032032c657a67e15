import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { download, get, path, type Query } from "../api";
import { paymentLink, useAction, useLive, useSession } from "../hooks";
import { parseIfAny } from "../money";
import type { HistoryItem, Page, Payment } from "../types";
import { Badge, Card, Field, Form, Money, Name, Outcome, Show, Table, Time, usePaging, type Values } from "../ui";

/** Payments that moved nothing are in no history, and are the ones that people look for. */
export function Unsettled({ name }: { name: string }): JSX.Element | null {
  const { asset } = useSession();
  const read = async (status: string, limit: number): Promise<Payment[]> =>
    (await get<Page<Payment>>(path`accounts/${name}/payments`, { asset: asset.code, status, limit })).items;
  const { data } = useLive(
    async () => (await Promise.all([read("pending", 20), read("failed", 3)])).flat(),
    [name, asset.code],
    5000,
  );
  return !data?.length ? null : (
    <Card title="Pending and lately failed" wide>
      <Table
        label="Pending and failed payments"
        rows={data}
        empty=""
        columns={[
          [
            "Time",
            (payment) => (
              <a href={paymentLink(name, payment.id)}>
                <Time at={payment.createdAt} />
              </a>
            ),
          ],
          ["Status", (payment) => <Badge text={payment.status} />],
          ["To", (payment) => <Name name={payment.to} />],
          ["Amount", (payment) => <Money amount={payment.amount} />, "number"],
          [
            "Why",
            (payment) => payment.failure?.code.replaceAll("_", " ") ?? `Waiting for ${payment.waitingFor}`,
            "text",
          ],
        ]}
      />
    </Card>
  );
}

export function History({ name }: { name: string }): JSX.Element {
  const [{ asset }, exporting, [filters, setFilters]] = [useSession(), useAction(), useState<Query>({})];
  const query = { ...filters, asset: asset.code };
  const [after, pager] = usePaging([name, query]);
  const history = useLive(
    () => get<Page<HistoryItem>>(path`accounts/${name}/history`, { ...query, limit: 12, after }),
    [name, query, after],
  );

  async function filter(value: Values): Promise<void> {
    const time = (day: string, clock: string): string | undefined =>
      day ? new Date(`${day}T${clock}`).toISOString() : undefined;
    setFilters({
      counterparty: value("counterparty"),
      since: time(value("since"), "00:00"),
      until: time(value("until"), "23:59:59.999"),
      minAmount: parseIfAny(value("min"), asset),
      maxAmount: parseIfAny(value("max"), asset),
    });
  }

  const what = ({ kind, paymentId }: HistoryItem): JSX.Element | string =>
    paymentId && kind !== "forwarded" ? <a href={paymentLink(name, paymentId)}>{kind}</a> : kind.replaceAll("_", " ");
  return (
    <Card title="History" wide>
      <button
        class="corner"
        onClick={() => exporting.run(() => download(path`accounts/${name}/history.csv`, query, `${name}-history.csv`))}
      >
        Export CSV
      </button>
      <Outcome action={exporting} />
      <details>
        <summary>Filters</summary>
        <Form submit="Apply" quiet work={filter}>
          <Field label="Counterparty" name="counterparty" />
          <Field label="From day" name="since" type="date" />
          <Field label="To day" name="until" type="date" />
          <Field label="At least" name="min" inputMode="decimal" />
          <Field label="At most" name="max" inputMode="decimal" />
        </Form>
      </details>
      <Show loaded={history}>
        {(page) => (
          <>
            <Table
              label="History"
              rows={page.items}
              empty={
                Object.values(filters).some(Boolean)
                  ? "Nothing matches these filters."
                  : "Payments and changes of lines will be listed here."
              }
              columns={[
                ["What", what],
                ["With", (item) => item.counterparty && <Name name={item.counterparty} />],
                ["Change", (item) => item.change !== "0" && <Money amount={item.change} signed />, "number"],
                ["Balance", (item) => <Money amount={item.balance} />, "number"],
                ["Time", (item) => <Time at={item.time} />],
                ["Memo", (item) => <bdi>{item.memo}</bdi>, "text"],
              ]}
            />
            {pager(page)}
          </>
        )}
      </Show>
    </Card>
  );
}
