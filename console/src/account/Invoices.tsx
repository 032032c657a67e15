import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { encode } from "uqr";
import { get, path, send } from "../api";
import { useLive, useSession } from "../hooks";
import { parse } from "../money";
import type { Invoice, Page } from "../types";
import { Badge, Card, Field, Form, Money, Show, Table, Time, usePaging, type Values } from "../ui";

const MAX_QR_BYTES = 2953;

/** Black on white in both themes, since that is what scanners expect. */
function QrCode({ text }: { text: string }): JSX.Element {
  const { size, data } = encode(text, { border: 4 });
  const dots = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return (
    <svg
      class="qr"
      viewBox={`0 0 ${size} ${size}`}
      role="img"
      aria-label="The invoice as a QR code"
      shape-rendering="crispEdges"
    >
      <path d={dots} />
    </svg>
  );
}

export function Invoices({ name }: { name: string }): JSX.Element {
  const [{ asset, assets }, [shown, show], [after, pager]] = [useSession(), useState<Invoice>(), usePaging([name])];
  const invoices = useLive(
    () => get<Page<Invoice>>(path`accounts/${name}/invoices`, { limit: 5, after }),
    [name, after],
  );
  const issue = async (value: Values): Promise<void> =>
    show(
      await send<Invoice>("POST", path`accounts/${name}/invoices`, {
        asset: asset.code,
        amount: parse(value("amount"), asset),
        memo: value("memo"),
        expiresIn: 86_400,
      }),
    );
  return (
    <Card title="Invoices" wide>
      <Show loaded={invoices}>
        {(page) => (
          <>
            <Table
              label="Invoices"
              rows={page.items}
              empty="An invoice asks for one payment, and is good for a day."
              columns={[
                ["Status", (invoice) => <Badge text={invoice.status} />],
                [
                  "Amount",
                  (invoice) => (
                    <>
                      {invoice.amount === "0" ? (
                        "any"
                      ) : (
                        <Money amount={invoice.amount} asset={assets.find(({ code }) => code === invoice.asset)} />
                      )}{" "}
                      {invoice.asset}
                    </>
                  ),
                  "number",
                ],
                [
                  "QR code",
                  (invoice) => invoice.status === "open" && <button onClick={() => show(invoice)}>Show</button>,
                ],
                ["Expires", (invoice) => <Time at={invoice.expiresAt} />],
                ["Memo", (invoice) => <bdi>{invoice.memo}</bdi>, "text"],
              ]}
            />
            {pager(page)}
          </>
        )}
      </Show>
      <Form submit="Issue invoice" quiet work={issue}>
        <Field label={`Amount (${asset.code})`} name="amount" required inputMode="decimal" />
        <Field label="Memo" name="memo" maxLength={512} />
      </Form>
      {shown && !invoices.data?.items.some(({ id, status }) => id === shown.id && status !== "open") && (
        <div class="row invoice">
          {shown.text.length <= MAX_QR_BYTES && <QrCode text={shown.text} />}
          <label class="field">
            <span>Give this to the payer</span>
            <textarea readOnly rows={8} value={shown.text} onFocus={(event) => event.currentTarget.select()} />
          </label>
        </div>
      )}
    </Card>
  );
}
