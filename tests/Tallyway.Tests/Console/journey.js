// The console on the demo hub, as its operator and its accounts use it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { operator } from "../Support/support.js";
import { browser, card, faults, inspect, open, submit } from "./browser.js";

const markup = '<img src=x onerror="throw 1"><b>bold</b>';
const go = (page, route) => page.goto(`${process.env.HUB_URL}/#/${route}`);
const sees = (place, text) => place.getByText(text).first().waitFor();
const pay = (from, to, amount, memo) =>
  operator("POST", `/v1/accounts/${from}/payments`, { to, asset: "USD", amount, memo });

// The link signs the operator in, and a token typed by keyboard an account.
const boss = await open(process.argv[2]);
await boss.getByLabel("Asset").selectOption("USD");
await sees(boss, "6 lines in USD");
assert(!boss.url().includes("token"));
await inspect(boss, "network");
const alice = await open(process.env.HUB_URL);
const asked = alice.waitForRequest(/\/v1\/hub/);
await submit(card(alice, "With a token"), { Token: "wr^ng%€" }, "Sign in");
assert.equal((await asked).headers().authorization, "Bearer wr^ng%%E2%82%AC");
await sees(alice, "does not accept this token");
await inspect(alice, "sign-in");
await alice.getByRole("heading", { name: "Sign in" }).focus();
await alice.keyboard.press("Tab");
await alice.keyboard.type((await operator("POST", "/v1/accounts/alice/token")).token);
await alice.keyboard.press("Enter");
await alice.getByLabel("Asset").selectOption("USD");
await sees(card(alice, "Balances"), "−100.00");

// Her token shows her alone.
assert.equal(await alice.getByRole("link", { name: "Operator" }).count(), 0);
await go(alice, "network");
await sees(alice, "3 lines in USD");
await go(alice, "accounts/bob");
await sees(alice, "acts for 'alice' alone");

// Credit, a refusal, and a payment over two paths that a double click makes once.
await go(boss, "accounts/dave");
await submit(card(boss, "Lines"), { To: "bob", "May owe": "1.234" }, "Grant credit");
await sees(boss, "USD has 2 decimals");
await submit(card(boss, "Lines"), { To: "bob", "May owe": "200" }, "Grant credit");
await sees(boss, "bob may now owe dave up to 200.00 USD");
await go(alice, "accounts/alice/pay");
await submit(card(alice, "Pay an account"), { To: "dave", Amount: "75" }, "Get quote");
await sees(alice, "alice can send dave at most 50.00 USD");
await submit(card(alice, "Pay an account"), { To: "dave", Amount: "50", Memo: markup }, "Get quote");
await sees(alice, "Pay 50.00 USD");
const { items: before } = await operator("GET", "/v1/accounts/alice/payments");
await operator("PUT", "/v1/accounts/bob/lines/alice/USD", { creditGranted: "12000" });
await operator("PUT", "/v1/accounts/carol/lines/alice/USD", { creditGranted: "9000" });
await submit(card(alice, "Pay an account"), { Amount: "70" }, "Get quote");
await sees(alice, "alice → carol → dave");
await sees(alice, "alice → bob → dave");
await inspect(alice, "pay");
await alice.getByRole("button", { name: "Pay 70.00 USD" }).dblclick();
await sees(card(alice, "Steps"), "Routing found 2 paths");
await sees(alice, markup);
assert.equal((await operator("GET", "/v1/accounts/alice/payments")).items.length, before.length + 1);
await inspect(alice, "payment");

// A payment that waits says for what, and then why it failed.
await operator("PUT", "/v1/accounts/erin/lines/alice/USD", { creditGranted: "500", approvePayments: true });
await go(alice, "accounts/alice/pay");
await submit(card(alice, "Pay an account"), { To: "erin", Amount: "1" }, "Get quote");
await alice.getByRole("button", { name: "Pay 1.00 USD" }).click();
await sees(card(alice, "Summary"), "Waiting for the payee to approve it");
await inspect(alice, "payment-pending");
await alice.getByRole("button", { name: "Cancel payment" }).click();
await sees(alice, "The payment was cancelled");
await operator("PUT", "/v1/accounts/erin/lines/alice/USD", { approvePayments: false, forwarding: true });

// A live update, filters and export.
await go(alice, "accounts/alice");
await sees(card(alice, "Balances"), "−170.00");
await pay("carol", "alice", "725", "Live");
await sees(card(alice, "Balances"), "−162.75");
await sees(card(alice, "History"), markup);
assert.equal(await alice.locator("main img, main b").count(), 0);
await alice.getByText("Filters").click();
await submit(card(alice, "History"), { Counterparty: "carol", "At least": "7.25", "At most": "7.25" }, "Apply");
await card(alice, "History").getByText(markup).waitFor({ state: "detached" });
const [file] = await Promise.all([
  alice.waitForEvent("download"),
  alice.getByRole("button", { name: "Export CSV" }).click(),
]);
assert.match(readFileSync(await file.path(), "utf8"), /^time,.*\r\n.*received,carol,7.25.*\r\n$/);
await submit(card(alice, "History"), { Counterparty: "", "At least": "", "At most": "" }, "Apply");

// An invoice, from its QR code's text to its payment.
await submit(card(alice, "Invoices"), { Amount: "2.50", Memo: "Tea ☕" }, "Issue invoice");
await alice.getByRole("img", { name: "QR code" }).waitFor();
await go(boss, "accounts/bob/pay");
await submit(
  card(boss, "Pay an invoice"),
  { Invoice: await alice.getByLabel("Give this to the payer").inputValue() },
  "Read invoice",
);
await sees(boss, "Tea ☕");
await boss.getByRole("button", { name: "Pay 2.50 USD" }).click();
await card(alice, "Invoices").getByText("paid", { exact: true }).waitFor();
await inspect(alice, "account");

// The operator imports a circle of debt, and clears it.
await go(boss, "operator");
await operator("POST", "/v1/assets", { code: "EUR", decimals: 2, autoClear: false });
await boss.reload();
await boss.getByLabel("Asset", { exact: true }).selectOption("EUR");
const load = async (rows) => {
  await card(boss, "Import")
    .getByLabel("File", { exact: true })
    .setInputFiles({
      name: "lines.csv",
      mimeType: "text/csv",
      buffer: Buffer.from(`\ufeffaccount;peer;credit_granted;credit_received;balance\n${rows}`),
    });
  await submit(card(boss, "Import"), {}, "Import");
};
await load(`x;y;${markup};0;0`);
await sees(boss, `line 2: The credit_granted '${markup}' is not a number`);
await load("x;y;100;0;60,50\ny;z;100;0;80\nz;x;100;0;100");
await sees(boss, "Opened 3 lines and created 3 accounts");
await submit(card(boss, "Clearing"), {}, "Preview");
await sees(boss, "would remove 181.50 EUR of debt from 3 lines");
await submit(card(boss, "Audit"), {}, "Run audit");
await sees(boss, "The audit passed");
await inspect(boss, "operator");
assert.equal(await card(boss, "Services").getByText("up", { exact: true }).count(), 8);
await submit(card(boss, "Clearing"), {}, "Clear now");
await sees(boss, "Clearing removed 181.50 EUR");
assert.equal((await operator("GET", "/v1/accounts/x/lines/y/EUR")).balance, "0");

// A channel from opening to close, and another in dispute.
await alice.getByLabel("Asset").selectOption("ETH");
await boss.getByLabel("Asset", { exact: true }).selectOption("ETH");
await go(boss, "accounts/carol");
await submit(card(boss, "Channels"), { With: "alice", "Own deposit": "1.5" }, "Propose channel");
const channel = alice.getByRole("listitem", { name: "Channel with carol" });
await sees(channel, "carol would deposit 1.50 ETH");
await inspect(alice, "channel");
await submit(channel, {}, "Accept");
await submit(channel, { "Add collateral": "0.25" }, "Deposit");
await sees(channel, "0.25 ETH of alice’s, 1.50 ETH of the peer’s");
alice.once("dialog", (question) => question.accept());
await submit(channel, {}, "Close channel");
await channel.getByText("closed", { exact: true }).waitFor();
await operator("POST", "/v1/accounts/alice/lines/bob/ETH/channel/close", { alone: true });
await go(boss, "operator");
await sees(card(boss, "Channels in dispute"), "the challenge period to end");
await card(boss, "Channels in dispute").locator("time").waitFor();

assert.deepEqual(faults, []);
await browser.close();
