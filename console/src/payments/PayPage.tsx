import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get, newKey, path, Refusal, send } from "../api";
import { accountLink, paymentLink, useAction, useSession } from "../hooks";
import { parse, withCode } from "../money";
import type { Asset, Capacity, Payment, Quote } from "../types";
import { Card, Field, Form, Heading, Outcome, Stat } from "../ui";
import { Paths } from "./Paths";

interface Order {
  to: string;
  asset: Asset;
  amount: string;
  memo?: string;
  invoice?: string;
}

/** The key is made with the quote, so however often it is confirmed it pays once. */
interface Offer {
  order: Order;
  capacity: Capacity;
  quote: Quote | Refusal;
  key: string;
}

const SIGNATURE_BYTES = 65;

/** Only for showing it. The hub checks the signature, and pays what the text says. */
function readInvoice(invoice: string): Order {
  try {
    const bytes = Uint8Array.from(
      atob(
        invoice
          .replace(/^tally:/, "")
          .replaceAll("-", "+")
          .replaceAll("_", "/"),
      ),
      (letter) => letter.charCodeAt(0),
    );
    const { to, asset, amount, memo }: Order = JSON.parse(new TextDecoder().decode(bytes.slice(SIGNATURE_BYTES)));
    return { to, asset: { code: asset.code, decimals: asset.decimals }, amount, memo, invoice };
  } catch {
    throw new Error("This is not the whole text of an invoice. One starts with “tally:”.");
  }
}

function Confirm({ name, offer: { order, capacity, quote, key } }: { name: string; offer: Offer }): JSX.Element {
  const [action, { to, asset, amount, memo, invoice }] = [useAction(), order];

  async function pay(maxFee: string): Promise<void> {
    const sending = invoice
      ? send<Payment>("POST", path`accounts/${name}/invoice-payments`, { invoice, maxFee }, key)
      : send<Payment>("POST", path`accounts/${name}/payments`, { to, asset: asset.code, amount, memo, maxFee }, key);
    const payment = await sending.catch(
      (error: unknown) => (error instanceof Refusal && error.problem.payment) || Promise.reject(error),
    );
    location.hash = paymentLink(name, payment.id);
  }

  return (
    <Card title="Quote" wide>
      <dl class="stats">
        <Stat label={`${to} gets`}>{withCode(amount, asset)}</Stat>
        {!(quote instanceof Refusal) && <Stat label="Fee">{withCode(quote.fee, asset)}</Stat>}
        <Stat label={capacity.estimate ? "Can be sent, by estimate" : "Can be sent"}>
          {withCode(capacity.sendable, asset)}
        </Stat>
      </dl>
      {memo && (
        <p>
          Memo: <bdi>{memo}</bdi>
        </p>
      )}
      {quote instanceof Refusal ? (
        <p class="notice bad" role="alert">
          {quote.problem.code === "insufficient_capacity"
            ? `There is not enough room: ${name} can send ${to} at most ${withCode(capacity.sendable, asset)}.`
            : quote.message}
        </p>
      ) : (
        <>
          <Paths paths={quote.paths} asset={asset} />
          <div class="row end">
            <button class="primary" aria-busy={action.isBusy} onClick={() => action.run(() => pay(quote.fee))}>
              Pay {withCode(BigInt(amount) + BigInt(quote.fee), asset)}
            </button>
          </div>
          <Outcome action={action} />
        </>
      )}
    </Card>
  );
}

export function PayPage({ name }: { name: string }): JSX.Element {
  const [{ asset }, [offer, setOffer]] = [useSession(), useState<Offer>()];

  async function ask(order: Order): Promise<void> {
    const query = { to: order.to, asset: order.asset.code };
    const quoting = get<Quote>(path`accounts/${name}/quote`, { ...query, amount: order.amount }).catch(
      (error: Refusal) => error,
    );
    setOffer({
      order,
      capacity: await get<Capacity>(path`accounts/${name}/capacity`, query),
      quote: await quoting,
      key: newKey(),
    });
  }

  // A quote is for what the fields said, so it goes when they change.
  return (
    <>
      <Heading title={`Pay from ${name}`}>
        <a href={accountLink(name)}>Back to the account</a>
      </Heading>
      <div class="contents" onInput={() => setOffer(undefined)}>
        <Card title="Pay an account">
          <Form
            submit="Get quote"
            work={async (value) =>
              ask({ to: value("to"), asset, amount: parse(value("amount"), asset), memo: value("memo") })
            }
          >
            <Field label="To" name="to" required placeholder="name[@hub]" />
            <Field label={`Amount (${asset.code})`} name="amount" required inputMode="decimal" />
            <Field label="Memo" name="memo" maxLength={512} />
          </Form>
        </Card>
        <Card title="Pay an invoice">
          <Form submit="Read invoice" quiet work={async (value) => ask(readInvoice(value("invoice")))}>
            <Field label="Invoice" name="invoice" required placeholder="tally:…" />
          </Form>
        </Card>
      </div>
      <div class="contents" aria-live="polite">
        {offer && <Confirm key={offer.key} name={name} offer={offer} />}
      </div>
    </>
  );
}
