import type { JSX } from "preact";
import { get, path, send } from "../api";
import { useAction, useLive, useSession } from "../hooks";
import { parse, parseIfAny, withCode } from "../money";
import type { Channel, Page } from "../types";
import { Badge, Card, Field, Form, Name, Outcome, Show, Time, usePaging, type Values } from "../ui";

function One({ name, channel }: { name: string; channel: Channel }): JSX.Element {
  const [{ asset }, action, { request, stage, last }] = [useSession(), useAction(), channel];
  const url = path`accounts/${name}/lines/${channel.peer}/${asset.code}/channel`;
  const post =
    (verb: string, body: object = {}) =>
    () =>
      action.run(() => send("POST", `${url}/${verb}`, body));
  return (
    <li aria-label={`Channel with ${channel.peer}`}>
      <h3>
        <Name name={channel.peer} /> <Badge text={stage} />
      </h3>
      {stage !== "closed" && stage !== "proposed" && (
        <p>
          Collateral: {withCode(channel.collateral, asset)} of {name}’s, {withCode(channel.peerCollateral, asset)} of
          the peer’s.
        </p>
      )}
      {request && !request.accepted && ["open", "deposit"].includes(request.kind) && (
        <p>
          {request.by} would deposit {withCode(request.amount, asset)} and asks {withCode(request.otherDeposit, asset)}{" "}
          of the other side
          {request.transfer !== "0" && `, with a first transfer of ${withCode(request.transfer, asset)}`}. The challenge
          period is {channel.challengeSeconds?.toLocaleString()} s.
        </p>
      )}
      {channel.waitingFor && (
        <p class="muted">
          Waiting for {channel.waitingFor}
          {channel.waitingUntil && (
            <>
              , until <Time at={channel.waitingUntil} />
            </>
          )}
          .
        </p>
      )}
      {!request && last?.reason && <p class="muted">The last request ended: {last.reason}</p>}
      {request && !request.accepted && (
        <div class="row">
          {request.by !== name && (
            <button class="primary" onClick={post("accept", { request: request.id })}>
              Accept
            </button>
          )}
          <button onClick={post("reject", { request: request.id })}>
            {request.by === name ? "Take back" : "Reject"}
          </button>
        </div>
      )}
      {stage === "open" && (
        <div class="row top">
          <Form
            submit="Deposit"
            quiet
            work={(value) => send("POST", `${url}/deposit`, { amount: parse(value("amount"), asset) })}
          >
            <Field label={`Add collateral (${asset.code})`} name="amount" required inputMode="decimal" />
          </Form>
          <button
            class="danger"
            onClick={() =>
              confirm(`Close the channel with ${channel.peer}, and pay both sides out?`) && post("close")()
            }
          >
            Close channel
          </button>
        </div>
      )}
      <Outcome action={action} />
    </li>
  );
}

/** Only for an asset that has a token. */
export function Channels({ name }: { name: string }): JSX.Element | null {
  const { asset } = useSession();
  const [after, pager] = usePaging([name, asset.code]);
  const hasToken = useLive(
    async () => (await get<Page<unknown>>(path`assets/${asset.code}/tokens`)).items.length > 0,
    [asset.code],
  ).data;
  const channels = useLive(
    () => get<Page<Channel>>(path`accounts/${name}/channels`, { asset: asset.code, limit: 12, after }),
    [name, asset.code, after],
    hasToken ? 1000 : 0,
  );
  const propose = (value: Values): Promise<unknown> =>
    send("POST", path`accounts/${name}/lines/${value("peer")}/${asset.code}/channel`, {
      deposit: parseIfAny(value("own"), asset),
      peerDeposit: parseIfAny(value("other"), asset),
    });
  return !hasToken ? null : (
    <Card title="Channels" wide>
      <Show loaded={channels}>
        {(page) =>
          page.items.length === 0 ? (
            <p class="empty">No line is backed by collateral yet.</p>
          ) : (
            <>
              <ul class="tiles">
                {page.items.map((channel) => (
                  <One key={channel.peer} name={name} channel={channel} />
                ))}
              </ul>
              {pager(page)}
            </>
          )
        }
      </Show>
      <Form submit="Propose channel" quiet work={propose}>
        <Field label="With" name="peer" required placeholder="name[@hub]" />
        <Field label={`Own deposit (${asset.code})`} name="own" inputMode="decimal" />
        <Field label="Peer’s deposit" name="other" inputMode="decimal" />
      </Form>
    </Card>
  );
}
