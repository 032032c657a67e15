import type { JSX } from "preact";
import { get, path, send } from "../api";
import { useLive, useSession } from "../hooks";
import { parse, withCode } from "../money";
import type { Line, Page } from "../types";
import { Card, Field, Form, Money, Name, Show, Table, usePaging, type Values } from "../ui";

export function Lines({ name }: { name: string }): JSX.Element {
  const { asset } = useSession();
  const [after, pager] = usePaging([name, asset.code]);
  const lines = useLive(
    () => get<Page<Line>>(path`accounts/${name}/lines`, { asset: asset.code, limit: 12, after }),
    [name, asset.code, after],
  );

  async function grant(value: Values): Promise<string> {
    const line = await send<Line>("PUT", path`accounts/${name}/lines/${value("peer")}/${asset.code}`, {
      creditGranted: parse(value("credit"), asset),
    });
    return `${line.peer} may now owe ${name} up to ${withCode(line.creditGranted, asset)}.`;
  }

  return (
    <Card title="Lines" wide>
      <Show loaded={lines}>
        {(page) => (
          <>
            <Table
              label="Lines"
              rows={page.items}
              empty={`No line in ${asset.code} yet. Whoever is granted credit can pay ${name}.`}
              columns={[
                ["Peer", (line) => <Name name={line.peer} />],
                ["Balance", (line) => <Money amount={line.balance} signed />, "number"],
                ["Can send", (line) => <Money amount={line.canSend} />, "number"],
                ["Can receive", (line) => <Money amount={line.canReceive} />, "number"],
                ["Credit granted", (line) => <Money amount={line.creditGranted} />, "number"],
                ["Credit received", (line) => <Money amount={line.creditReceived} />, "number"],
              ]}
            />
            {pager(page)}
          </>
        )}
      </Show>
      <Form submit="Grant credit" quiet work={grant}>
        <Field label="To" name="peer" required placeholder="name[@hub]" />
        <Field label={`May owe up to (${asset.code})`} name="credit" required inputMode="decimal" />
      </Form>
    </Card>
  );
}
