import { render, type JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { AccountPage } from "./account/AccountPage";
import { get, token } from "./api";
import { accountLink, SessionContext, useLive, useSession } from "./hooks";
import { NetworkPage } from "./NetworkPage";
import { OperatorPage } from "./operator/OperatorPage";
import { PaymentPage } from "./payments/PaymentPage";
import { PayPage } from "./payments/PayPage";
import "./style.css";
import type { Asset, Hub, Page } from "./types";
import { Card, Field, Form, Heading, Show } from "./ui";

const NO_ASSET: Asset = { code: "", decimals: 0 };

/** A link can bring a token. It leaves the address at once, so that it is not kept in the history or passed on. */
function readAddress(): { route: string[]; signedIn: string | null } {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    token.set(given);
    history.replaceState(null, "", "#/");
  }
  return {
    route: location.hash
      .split("/")
      .slice(1)
      .map((part) => new URLSearchParams(`=${part}`).get("") ?? ""),
    signedIn: token.get(),
  };
}

function Router({ route: [section, name, verb, id] }: { route: string[] }): JSX.Element {
  const { hub, assets } = useSession();
  if (!hub.account && (section === "operator" || assets.length === 0)) return <OperatorPage />;
  if (assets.length === 0)
    return (
      <>
        <Heading title="Nothing here yet" />
        <p class="empty">The operator has not created an asset.</p>
      </>
    );
  if (section === "accounts" && name)
    return verb === "pay" ? (
      <PayPage key={name} name={name} />
    ) : id ? (
      <PaymentPage name={name} id={id} />
    ) : (
      <AccountPage key={name} name={name} />
    );
  return section !== "network" && hub.account ? (
    <AccountPage name={hub.account} />
  ) : (
    <NetworkPage around={name || undefined} />
  );
}

const Brand = (): JSX.Element => (
  <a class="brand" href="#/">
    <img src="console/icon.svg" alt="" width={26} height={26} />
    Tallyway
  </a>
);

function Console({ route, signOut }: { route: string[]; signOut: () => void }): JSX.Element {
  const [code, setCode] = useState(sessionStorage.getItem("asset"));
  const loaded = useLive(() => Promise.all([get<Hub>("hub"), get<Page<Asset>>("assets", { limit: 1000 })]), [], 10_000);
  useEffect(() => void (code && sessionStorage.setItem("asset", code)), [code]);
  if (!loaded.data)
    return (
      <main>
        <Show loaded={loaded}>{() => null}</Show>
      </main>
    );

  const [hub, { items: assets }] = loaded.data;
  const asset = assets.find((one) => one.code === code) ?? assets[0] ?? NO_ASSET;
  const section = assets.length === 0 ? "operator" : route[0] || (hub.account ? "accounts" : "network");
  const link = (to: string, href: string, text: string): JSX.Element => (
    <a href={href} aria-current={section === to ? "page" : undefined}>
      {text}
    </a>
  );
  return (
    <SessionContext.Provider value={{ hub, assets, asset }}>
      <header>
        <Brand />
        <nav aria-label="Pages">
          {hub.account && link("accounts", accountLink(hub.account), "Account")}
          {link("network", "#/network", "Network")}
          {!hub.account && link("operator", "#/operator", "Operator")}
        </nav>
        {assets.length > 1 && (
          <select aria-label="Asset" value={asset.code} onChange={(event) => setCode(event.currentTarget.value)}>
            {assets.map((one) => (
              <option>{one.code}</option>
            ))}
          </select>
        )}
        <button onClick={signOut}>Sign out</button>
      </header>
      <main>
        <Router key={asset.code} route={route} />
      </main>
    </SessionContext.Provider>
  );
}

function App(): JSX.Element {
  const [[{ route, signedIn }, setAddress], [wasRefused, setWasRefused]] = [useState(readAddress), useState(false)];
  function signIn(given: string | null, refused = false): void {
    token.set(given);
    setWasRefused(refused);
    setAddress(readAddress());
  }
  useEffect(() => {
    addEventListener("hashchange", () => (setAddress(readAddress()), scrollTo(0, 0)));
    addEventListener("unauthorized", () => token.get() && signIn(null, true));
  }, []);
  return signedIn ? (
    <Console key={signedIn} route={route} signOut={() => (history.replaceState(null, "", "#/"), signIn(null))} />
  ) : (
    <>
      <header>
        <Brand />
      </header>
      <main class="narrow">
        <Heading title="Sign in" />
        <Card title="With a token" wide>
          <p class="muted">
            An account’s token shows that account, and the operator’s the whole hub. <code>tally console</code> prints a
            link that signs in.
          </p>
          <Form submit="Sign in" work={async (value) => signIn(value("token"))}>
            <Field label="Token" name="token" type="password" required />
          </Form>
          {wasRefused && (
            <p class="notice bad" role="alert">
              The hub does not accept this token.
            </p>
          )}
        </Card>
      </main>
    </>
  );
}

render(<App />, document.body);
