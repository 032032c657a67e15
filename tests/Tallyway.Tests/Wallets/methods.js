// Every method that is served, and every notification.
import assert from "node:assert/strict";
import sdk from "@erc7824/nitrolite";
import { ethers } from "ethers";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { Wallet } from "../../../examples/wallet/wallet.js";
import { brokers, definition, dial, eur, logIn, methods, request, shares, signedBy, usd } from "./sdk.js";
import { operator } from "../Support/support.js";

const stranger = await dial();
assert((await stranger.notice("assets")).assets.some((asset) => asset.symbol === eur && asset.chainId === 0));
await stranger.ask(sdk.createPingMessageV2());
const config = await stranger.ask(sdk.createGetConfigMessageV2());
assert.equal(config.networks[0].chainId, 31337);
assert((await stranger.ask(sdk.createGetAssetsMessageV2(31337))).assets.every((asset) => asset.chainId === 31337));

// Bob is connected to the other Gateway.
const [ann, bob] = [
  await logIn({ funds: { [usd]: 50, [eur]: 5 } }),
  await logIn({ url: process.env.SECOND_URL, funds: { [usd]: 50 } }),
];
assert.deepEqual((await ann.notice("channels")).channels, []);
const again = await dial(process.env.SECOND_URL);
assert.equal((await again.ask(sdk.createAuthVerifyMessageWithJWT(ann.jwtToken))).address, ann.address);

const { tag } = await bob.ask(sdk.createGetUserTagMessage(bob.sign));
assert.match(tag, /^[A-Z0-9]{6}$/);
const [first] = (await ann.ask(ann.transfer(bob, "1.25"))).transactions;
assert.deepEqual(
  [first.txType, first.fromAccount, first.toAccount, first.toAccountTag, first.asset, first.amount],
  ["transfer", ann.address, bob.address, tag, usd, "1.25"],
);
for (const hearer of [ann, again, bob])
  assert.deepEqual(
    (await hearer.notice("tr", (told) => told.transactions.some(({ id }) => id === first.id))).transactions.at(-1),
    first,
  );
await bob.notice("bu", (told) => told.balanceUpdates.some(({ amount }) => amount === "51.25"));

const both = (euros) =>
  sdk.createTransferMessage(ann.sign, {
    destination_user_tag: tag,
    allocations: [
      { asset: usd, amount: "2" },
      { asset: eur, amount: euros },
    ],
  });
await ann.refused(both("6"), /insufficient funds/);
assert.deepEqual([await ann.balance(), await ann.balance(eur)], ["48.75", "5"]);
assert.equal((await ann.ask(both("3"))).transactions.length, 2);
assert.deepEqual([await bob.balance(), await bob.balance(eur)], ["53.25", "3"]);

const absent = generatePrivateKey();
await ann.ask(ann.transfer(privateKeyToAccount(absent), "1"));
assert.equal(await (await logIn({ key: absent })).balance(), "1");
const shop = await operator("POST", "/v1/accounts", { name: `shop-${usd}` });
await ann.refused(ann.transfer(shop, "1"), /own line to the house/);
await operator("PUT", `/v1/accounts/${shop.name}/lines/house/${usd}`, { creditGranted: "100" });
await ann.ask(ann.transfer(shop, "0.75"));
assert.equal((await operator("GET", `/v1/accounts/${shop.name}/payments`)).items[0].amount, "75");

const terms = definition([ann, bob]);
const created = await ann.ask(
  signedBy(
    sdk.createAppSessionMessage(ann.sign, {
      definition: terms,
      allocations: shares([ann, "10"], [bob, "10"], [ann, "1", eur]),
    }),
    ann,
    bob,
  ),
);
const app_session_id = created.appSessionId;
const submit = (intent, version, allocations, session_data) =>
  bob.ask(
    signedBy(
      sdk.createSubmitAppStateMessage(bob.sign, { app_session_id, intent, version, allocations, session_data }),
      ann,
      bob,
    ),
  );
const board = '{"board": "♞ 😀 \u2028 \u001f <b>"}';
assert.deepEqual(await submit("operate", 2, shares([ann, "15"], [bob, "5"], [bob, "1", eur]), board), {
  appSessionId: app_session_id,
  version: 2,
  status: "open",
});
assert.equal((await ann.notice("asu", (told) => told.version === 2)).sessionData, board);
await submit("deposit", 3, shares([ann, "15"], [bob, "7"], [bob, "1", eur]));
await submit("withdraw", 4, shares([ann, "11"], [bob, "7"], [bob, "1", eur]));
assert.equal(await ann.balance(usd, app_session_id), "18");
assert.deepEqual(
  (await stranger.ask(sdk.createGetAppDefinitionMessageV2(app_session_id))).participants,
  terms.participants,
);
assert.equal((await ann.ask(sdk.createGetAppSessionsMessageV2(ann.address, "open"))).appSessions[0].version, 4);
assert((await operator("POST", `/v1/audit?asset=${usd}`)).passed);
const closing = sdk.createCloseAppSessionMessage(ann.sign, {
  app_session_id,
  allocations: shares([ann, "18"], [bob, "1", eur]),
});
assert.equal((await ann.ask(signedBy(closing, ann, bob))).status, "closed");
await bob.notice("asu", (told) => told.status === "closed");
assert.deepEqual([await ann.balance(), await bob.balance(), await bob.balance(eur)], ["57", "41.25", "4"]);

const old = await ann.ask(
  sdk.createAppSessionMessage(ann.sign, {
    definition: definition([ann, bob], { protocol: "NitroRPC/0.2", quorum: 50 }),
    allocations: [],
  }),
);
assert.equal(
  (await ann.ask(sdk.createSubmitAppStateMessage(ann.sign, { app_session_id: old.appSessionId, allocations: [] })))
    .version,
  2,
);
const sessions = async (filter) =>
  (await ann.ask(request("get_app_sessions", filter))).appSessions.map((session) => session.appSessionId);
assert.deepEqual(
  [await sessions({}), await sessions({ sort: "asc", offset: 1 }), await sessions({ status: "closed" })],
  [[old.appSessionId, app_session_id], [old.appSessionId], [app_session_id]],
);

const transactions = async (filter, of = ann.address) =>
  (await ann.ask(sdk.createGetLedgerTransactionsMessageV2(of, filter))).ledgerTransactions;
assert.deepEqual(await transactions({ tx_type: "transfer", asset: usd, sort: "asc", offset: 1, limit: 1 }), [first]);
assert.deepEqual(
  (await transactions({ tx_type: "app_withdrawal" })).map((one) => [one.fromAccount, one.amount]),
  [
    [app_session_id, "18"],
    [app_session_id, "4"],
  ],
);
assert.deepEqual(
  (await transactions({ asset: eur, sort: "asc" }, app_session_id)).map((one) => [one.fromAccount, one.toAccount]),
  [
    [ann.address, app_session_id],
    [app_session_id, bob.address],
  ],
);
assert.equal((await transactions({})).length, 10);
const { ledgerEntries } = await ann.ask(sdk.createGetLedgerEntriesMessageV2(ann.address, usd));
assert.equal(
  ledgerEntries.reduce((sum, entry) => sum + Number(entry.credit) - Number(entry.debit), 0),
  57,
);
assert.equal(
  (await ann.ask(request("get_ledger_entries", { account_id: app_session_id, wallet: bob.address, asset: usd })))
    .ledgerEntries.length,
  2,
);

const chain = new ethers.providers.JsonRpcProvider(process.env.CHAIN_URL);
chain.pollingInterval = 100;
await chain.send("anvil_setBalance", [ann.address, "0x56bc75e2d63100000"]);
const wallet = new Wallet(process.env.HUB_URL, new ethers.Wallet(ann.key, chain), usd.toUpperCase());
await wallet.logIn();
await wallet.step("open");
await wallet.deposit(300n);
const channel = await again.notice("cu", (told) => told.amount === 3n * 10n ** 18n);
assert.equal(
  (await ann.ask(sdk.createGetChannelsMessageV2(ann.address, "open"))).channels[0].channelId,
  channel.channelId,
);
assert.deepEqual((await ann.ask(sdk.createGetChannelsMessageV2(undefined, "closed"))).channels, []);
await wallet.step("spend", 100n);
assert.deepEqual(
  (await transactions({ tx_type: "deposit" })).map((one) => [one.fromAccount, one.amount]),
  [[channel.channelId, "1"]],
);
for (const frame of [
  sdk.createCreateChannelMessage(ann.sign, {}),
  sdk.createResizeChannelMessage(ann.sign, {}),
  sdk.createCloseChannelMessage(ann.sign, "0x", ann.address),
])
  await ann.refused(frame, /wallet\/funds/);

const { sessionKeys } = await ann.ask(sdk.createGetSessionKeysMessage(ann.sign));
assert.deepEqual(
  sessionKeys.map((key) => [key.sessionKey, key.allowances[0]]),
  [[ann.sessionKey, { asset: usd, allowance: "100", used: "15" }]],
);
assert.equal((await ann.ask(sdk.createGetRPCHistoryMessage(ann.sign))).rpcEntries[0].method, "submit_app_state");
const [oldest] = (await ann.ask(request("get_rpc_history", { sort: "asc", limit: 1 }))).rpcEntries;
assert.deepEqual([oldest.method, JSON.parse(oldest.response).transactions[0].id], ["transfer", first.id]);
assert.equal((await ann.ask(sdk.createRevokeSessionKeyMessage(ann.sign, ann.sessionKey))).sessionKey, ann.sessionKey);

// A client that sends and does not read is dropped, and the others go on.
const deaf = await logIn({ url: process.env.SECOND_URL });
await deaf.ask(
  signedBy(
    sdk.createAppSessionMessage(deaf.sign, {
      definition: definition([deaf, bob]),
      allocations: [],
      session_data: "\u0001".repeat(5000),
    }),
    deaf,
  ),
);
deaf.socket.pause();
deaf.socket.on("error", () => {});
for (let round = 0; deaf.socket.readyState === deaf.socket.OPEN; round++) {
  assert(round < 5000, "The deaf client was never dropped.");
  deaf.socket.send(request("get_app_sessions", {}));
  await bob.ask(sdk.createGetAppSessionsMessageV2(bob.address, "closed"));
}

assert.deepEqual([...brokers], [config.brokerAddress]);
assert.equal(methods.size, 26, [...methods].join());
process.exit(0);
