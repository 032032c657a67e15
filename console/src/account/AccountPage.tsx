import type { JSX } from "preact";
import { get, path } from "../api";
import { Chart } from "../Chart";
import { accountLink, useLive, useSession, useStream } from "../hooks";
import { approximate } from "../money";
import type { Account, HistoryItem, Page, Totals, WalletFunds } from "../types";
import { Badge, Card, Heading, Money, Show, Stat } from "../ui";
import { Channels } from "./Channels";
import { History, Unsettled } from "./History";
import { Invoices } from "./Invoices";
import { Lines } from "./Lines";

function Balances({ account }: { account: Account }): JSX.Element {
  const { asset, assets } = useSession();
  const totals = useLive(
    () => get<Page<Totals>>(path`accounts/${account.name}/balances`, { limit: 1000 }),
    [account.name],
  );
  const funds = useLive(
    async () => (account.tag ? (await get<Page<WalletFunds>>(path`accounts/${account.name}/wallet/funds`)).items : []),
    [account.name],
    account.tag ? 3000 : 0,
  );
  return (
    <Card title="Balances">
      <Show loaded={totals}>
        {({ items }) => {
          const own = items.find((one) => one.asset === asset.code);
          return (
            <dl class="stats">
              <Stat label={`Balance in ${asset.code}`}>
                <strong>
                  <Money amount={own?.balance ?? "0"} signed />
                </strong>
              </Stat>
              {account.tag ? (
                <Stat label="Collateral, apart from that">
                  <Money amount={funds.data?.find((one) => one.asset === asset.code)?.collateral ?? "0"} />
                </Stat>
              ) : (
                <>
                  <Stat label="Is owed">
                    <Money amount={own?.receivable ?? "0"} />
                  </Stat>
                  <Stat label="Owes">
                    <Money amount={own?.payable ?? "0"} />
                  </Stat>
                  <Stat label="Lines">{(own?.lines ?? 0).toLocaleString()}</Stat>
                </>
              )}
              {items
                .filter((one) => one !== own)
                .map((one) => (
                  <Stat label={`In ${one.asset}`}>
                    <Money amount={one.balance} asset={assets.find(({ code }) => code === one.asset)} signed />
                  </Stat>
                ))}
            </dl>
          );
        }}
      </Show>
    </Card>
  );
}

function BalanceChart({ name }: { name: string }): JSX.Element {
  const { asset } = useSession();
  const history = useLive(
    () => get<Page<HistoryItem>>(path`accounts/${name}/history`, { asset: asset.code, limit: 300 }),
    [name, asset.code],
  );
  return (
    <Card title="Balance over time">
      <Show loaded={history}>
        {({ items }) => {
          const rows = items.toReversed();
          const [times, values] = [
            rows.map((row) => Date.parse(row.time) / 1000),
            rows.map((row) => approximate(row.balance, asset)),
          ];
          return rows.length === 0 ? (
            <p class="empty">Nothing has happened in {asset.code} yet.</p>
          ) : (
            <Chart
              label={`The balance over the last ${rows.length} events. The history has the figures.`}
              seconds={[...times, Math.max(Math.floor(Date.now() / 1000), times[times.length - 1] + 5)]}
              series={[{ values: [...values, values[values.length - 1]], tone: "accent" }]}
            />
          );
        }}
      </Show>
    </Card>
  );
}

export function AccountPage({ name }: { name: string }): JSX.Element {
  const loaded = useLive(() => get<Account>(path`accounts/${name}`), [name]);
  const account = loaded.data;
  useStream(name);
  return (
    <>
      <Heading title={account?.name ?? name}>
        {account?.disabled && <Badge text="disabled" />}
        {account && !account.tag && (
          <a class="button primary" href={`${accountLink(account.name)}/pay`}>
            Pay
          </a>
        )}
        {account && (
          <p class="muted below">
            {account.tag
              ? `A wallet with the tag ${account.tag}. Only its own signature moves its money.`
              : account.address}
          </p>
        )}
      </Heading>
      <Show loaded={loaded}>
        {(found) => (
          <>
            <Balances account={found} />
            <BalanceChart name={found.name} />
            <Unsettled name={found.name} />
            {!found.tag && (
              <>
                <Lines name={found.name} />
                <Channels name={found.name} />
              </>
            )}
            <History name={found.name} />
            {!found.tag && <Invoices name={found.name} />}
          </>
        )}
      </Show>
    </>
  );
}
