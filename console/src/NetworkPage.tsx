import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get, path } from "./api";
import { accountLink, useLive, useSession, useStream } from "./hooks";
import { Picture, useOf } from "./Picture";
import type { Account, Line, Neighbourhood, Page } from "./types";
import { Card, Field, Form, Heading, Money, Name, Show, Table } from "./ui";

const LINES = matchMedia("(width < 40rem)").matches ? 24 : 60;

const look = (account: string): void => void (location.hash = path`#/network/${account}`);

function Search(): JSX.Element {
  const [text, setText] = useState("");
  const found = useLive(
    async () => (text ? (await get<Page<Account>>("accounts", { search: text, limit: 8 })).items : []),
    [text],
  );
  return (
    <Form submit="Show" quiet work={async (value) => look(value("account"))}>
      <Field
        label="Find an account"
        name="account"
        type="search"
        list="accounts"
        onInput={(event) => setText(event.currentTarget.value.trim())}
      />
      <datalist id="accounts">
        {found.data?.map(({ name }) => (
          <option value={name} />
        ))}
      </datalist>
    </Form>
  );
}

const Legend = (): JSX.Element => (
  <ul class="legend">
    <li>
      <i class="credit" />
      Credit
    </li>
    <li>
      <i class="collateral" />
      Collateral
    </li>
    <li>
      <i class="remote" />
      On another hub
    </li>
    <li>An arrow points to who is owed. A thicker line is nearer its limit.</li>
  </ul>
);

const Lines = ({ lines }: { lines: Line[] }): JSX.Element => (
  <Table
    label="Lines in the picture"
    rows={lines}
    empty=""
    columns={[
      ["Account", (line) => <Name name={line.account} />],
      ["Peer", (line) => <Name name={line.peer} />],
      ["Balance", (line) => <Money amount={line.balance} signed />, "number"],
      [
        "Use",
        (line) => (
          <>
            <meter value={useOf(line)} aria-label="Use" /> {Math.round(useOf(line) * 100)}%
          </>
        ),
      ],
      ["Granted", (line) => <Money amount={line.creditGranted} />, "number"],
      ["Received", (line) => <Money amount={line.creditReceived} />, "number"],
      ["Collateral", (line) => <Money amount={`${BigInt(line.collateral) + BigInt(line.peerCollateral)}`} />, "number"],
    ]}
  />
);

export function NetworkPage({ around }: { around?: string }): JSX.Element {
  const { hub, asset } = useSession();
  const network = useLive(
    () => get<Neighbourhood>(path`assets/${asset.code}/network`, { around, limit: LINES }),
    [asset.code, around],
    hub.account ? 0 : 2000,
  );
  useStream(hub.account);
  const pick = (name: string): void =>
    name === network.data?.centre && !name.includes("@") ? void (location.hash = accountLink(name)) : look(name);
  return (
    <>
      <Heading title={hub.account ? "Your lines" : "Network"}>{!hub.account && <Search />}</Heading>
      <Show loaded={network}>
        {({ centre, lines, total }) =>
          lines.length === 0 ? (
            <Card title="No lines yet" wide>
              <p class="empty">
                {around ?? hub.account ?? "Nobody"} has {(around ?? hub.account) ? "no" : "a"} line in {asset.code}.{" "}
                {hub.account ? (
                  <a href={accountLink(hub.account)}>Grant credit</a>
                ) : (
                  <a href="#/operator">Create accounts or import a file</a>
                )}{" "}
                to begin.
              </p>
            </Card>
          ) : (
            <>
              <Card
                title={
                  lines.length < total
                    ? `Around ${centre}: ${lines.length} of ${total.toLocaleString()} lines`
                    : `${total} ${total === 1 ? "line" : "lines"} in ${asset.code}`
                }
                wide
              >
                {centre && !centre.includes("@") && (
                  <a class="corner" href={accountLink(centre)}>
                    Open the account
                  </a>
                )}
                <Picture
                  lines={lines}
                  centre={centre}
                  asset={asset}
                  label="The network. The table below has the same lines."
                  onPick={hub.account ? undefined : pick}
                />
                <Legend />
              </Card>
              <Card title="Lines" wide>
                <Lines lines={lines} />
              </Card>
            </>
          )
        }
      </Show>
    </>
  );
}
