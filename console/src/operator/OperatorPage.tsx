import type { JSX } from "preact";
import { get, path, send } from "../api";
import { Chart } from "../Chart";
import { useAction, useLive, useSession } from "../hooks";
import type { Dispute, Page, Parked, Peer, Status } from "../types";
import { Badge, Card, Heading, Name, Outcome, Show, Stat, Table, Time } from "../ui";
import { Auditing, ClearingCard, Creating, Importing } from "./Chores";

const RECENT_SECONDS = 5;

const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);
const time = (milliseconds: number | null): string =>
  milliseconds === null ? "–" : `${milliseconds.toLocaleString()} ms`;

function Health(): JSX.Element {
  const status = useLive(() => get<Status>("status"), [], 1000);
  const now = Math.floor(Date.now() / 1000);
  return (
    <>
      <Card title="Payments in the last minute">
        <Show loaded={status}>
          {({ settledEachSecond: settled, failedEachSecond: failed, medianMilliseconds, p99Milliseconds }) => (
            <>
              <dl class="stats">
                <Stat label="A second">
                  {(
                    (sum(settled.slice(-RECENT_SECONDS)) + sum(failed.slice(-RECENT_SECONDS))) /
                    RECENT_SECONDS
                  ).toLocaleString()}
                </Stat>
                <Stat label="Settled">
                  <span class="gain">{sum(settled).toLocaleString()}</span>
                </Stat>
                <Stat label="Failed">
                  <span class="loss">{sum(failed).toLocaleString()}</span>
                </Stat>
                <Stat label="Median">{time(medianMilliseconds)}</Stat>
                <Stat label="99%">{time(p99Milliseconds)}</Stat>
              </dl>
              <Chart
                label="Settled and failed payments in each second"
                seconds={settled.map((_, place) => now - settled.length + place)}
                series={[
                  { values: failed, tone: "bad" },
                  { values: settled, tone: "accent" },
                ]}
              />
            </>
          )}
        </Show>
      </Card>
      <Card title="Services">
        <Show loaded={status}>
          {({ services }) => (
            <Table
              label="Services"
              rows={services}
              empty=""
              columns={[
                ["Service", (one) => one.name],
                ["State", (one) => <Badge text={one.healthy ? "up" : "down"} />],
                ["Answers in", (one) => (one.healthy ? time(one.milliseconds) : "–"), "number"],
                ["Lag", (one) => one.lag.toLocaleString(), "number"],
                ["Pending", (one) => one.pending.toLocaleString(), "number"],
                ["Stuck", (one) => one.stuck.toLocaleString(), "number"],
              ]}
            />
          )}
        </Show>
      </Card>
    </>
  );
}

function Watching(): JSX.Element {
  const peers = useLive(() => get<Page<Peer>>("peers"), [], 3000);
  const disputes = useLive(() => get<Page<Dispute>>("disputes"), [], 3000);
  const parked = useLive(() => get<Page<Parked>>("parked", { limit: 20 }), [], 3000);
  const action = useAction();
  return (
    <>
      <Card title="Peers">
        <Show loaded={peers}>
          {({ items }) => (
            <Table
              label="Peers"
              rows={items}
              empty="This hub has no peer."
              columns={[
                ["Hub", (peer) => peer.name ?? "–"],
                ["Link", (peer) => <Badge text={peer.connected ? "up" : "down"} />],
                [
                  "Address",
                  (peer) => (
                    <>
                      {peer.url}
                      <div class="muted">{peer.trouble}</div>
                    </>
                  ),
                  "text",
                ],
              ]}
            />
          )}
        </Show>
      </Card>
      <Card title="Channels in dispute">
        <Show loaded={disputes}>
          {({ items }) => (
            <Table
              label="Channels in dispute"
              rows={items}
              empty="No channel is in dispute."
              columns={[
                [
                  "Between",
                  ({ accounts, asset }) => (
                    <>
                      {accounts.map((name) => (
                        <>
                          <Name name={name} />,{" "}
                        </>
                      ))}
                      {asset}
                    </>
                  ),
                  "text",
                ],
                ["Deadline", (one) => (one.waitingUntil ? <Time at={one.waitingUntil} /> : "–")],
                ["Waiting for", (one) => one.waitingFor, "text"],
              ]}
            />
          )}
        </Show>
      </Card>
      <Card title="Parked messages" wide>
        <Show loaded={parked}>
          {({ items, next }) => (
            <>
              <Table
                label="Parked messages"
                rows={items}
                empty="Nothing is parked."
                columns={[
                  [
                    "Command",
                    (one) => (
                      <>
                        {one.type}
                        <div class="muted">
                          <Time at={one.parkedAt} />
                        </div>
                      </>
                    ),
                  ],
                  [
                    "Reason",
                    (one) => (
                      <>
                        {one.detail}
                        <div>
                          <code>{one.body}</code>
                        </div>
                      </>
                    ),
                    "text",
                  ],
                  [
                    "Action",
                    ({ id }) => (
                      <>
                        <button onClick={() => action.run(() => send("POST", path`parked/${id}/retry`))}>Retry</button>{" "}
                        <button
                          class="danger"
                          onClick={() =>
                            confirm("Delete this command without carrying it out?") &&
                            action.run(() => send("DELETE", path`parked/${id}`))
                          }
                        >
                          Discard
                        </button>
                      </>
                    ),
                  ],
                ]}
              />
              {next && <p class="muted">These are the oldest. There are more.</p>}
            </>
          )}
        </Show>
        <Outcome action={action} />
      </Card>
    </>
  );
}

export function OperatorPage(): JSX.Element {
  const { hub, assets } = useSession();
  return (
    <>
      <Heading title="Operator">
        <p class="muted below">Other hubs know this one as “{hub.name}”.</p>
      </Heading>
      {assets.length === 0 && <Creating />}
      <Health />
      <Watching />
      {assets.length > 0 && (
        <>
          <ClearingCard />
          <Auditing />
          <Importing />
          <Creating />
        </>
      )}
    </>
  );
}
