import type { JSX } from "preact";
import { get, path, send } from "../api";
import { accountLink, useAction, useLive, useSession, useStream } from "../hooks";
import { withCode } from "../money";
import type { Page, Payment, Step } from "../types";
import { Badge, Card, Heading, Name, Outcome, Show, Stat, Time } from "../ui";
import { Paths } from "./Paths";

function Details({ name, payment, steps }: { name: string; payment: Payment; steps: Step[] }): JSX.Element {
  const [session, cancelling, { failure }] = [useSession(), useAction(), payment];
  const asset = session.assets.find(({ code }) => code === payment.asset) ?? session.asset;
  const since = ({ time }: Step): string =>
    `+${(Date.parse(time) - Date.parse(payment.createdAt)).toLocaleString()} ms`;
  return (
    <>
      <Card title="Summary">
        <dl class="stats">
          <Stat label="Amount">
            <strong>{withCode(payment.amount, asset)}</strong>
          </Stat>
          <Stat label="From">
            <Name name={payment.from} />
          </Stat>
          <Stat label="To">
            <Name name={payment.to} />
          </Stat>
          <Stat label="Fee">{withCode(payment.fee, asset)}</Stat>
        </dl>
        {payment.memo && (
          <p>
            Memo: <bdi>{payment.memo}</bdi>
          </p>
        )}
        {failure && (
          <p class="notice bad">
            {failure.sendable === null
              ? failure.detail
              : `There was not enough room: at most ${withCode(failure.sendable, asset)} could be sent.`}{" "}
            Nothing has moved. <code>{failure.code}</code>
          </p>
        )}
        {payment.waitingFor && (
          <>
            <p class="notice waiting">
              Waiting for {payment.waitingFor}
              {payment.waitingUntil && (
                <>
                  , until <Time at={payment.waitingUntil} />
                </>
              )}
              .
            </p>
            <button
              class="danger"
              onClick={() => cancelling.run(() => send("POST", path`accounts/${name}/payments/${payment.id}/cancel`))}
            >
              Cancel payment
            </button>
          </>
        )}
        <Outcome action={cancelling} />
      </Card>
      <Card title="Steps">
        <ol class="steps">
          {steps.map((step, place) => (
            <li>
              <span>{step.step}</span>
              <span class="muted">{place === 0 ? <Time at={step.time} /> : since(step)}</span>
            </li>
          ))}
        </ol>
        {payment.traceId && session.hub.traceUrl ? (
          <a href={session.hub.traceUrl + payment.traceId} target="_blank" rel="noreferrer">
            Open its trace
          </a>
        ) : (
          <p class="muted">{payment.traceId ? `Its trace is ${payment.traceId}.` : "No trace was recorded."}</p>
        )}
      </Card>
      {payment.paths.length > 0 && (
        <Card title="Paths" wide>
          <Paths paths={payment.paths} asset={asset} />
        </Card>
      )}
    </>
  );
}

export function PaymentPage({ name, id }: { name: string; id: string }): JSX.Element {
  const url = path`accounts/${name}/payments/${id}`;
  const loaded = useLive(
    async () => ({ payment: await get<Payment>(url), steps: (await get<Page<Step>>(`${url}/steps`)).items }),
    [url],
    2000,
  );
  useStream(name);
  return (
    <>
      <Heading title="Payment">
        {loaded.data && <Badge text={loaded.data.payment.status} />}
        <a href={accountLink(name)}>Back to the account</a>
        <p class="muted below">{id}</p>
      </Heading>
      <Show loaded={loaded}>{(data) => <Details name={name} {...data} />}</Show>
    </>
  );
}
