import assert from "node:assert/strict";
import sdk from "@erc7824/nitrolite";
import { generatePrivateKey } from "viem/accounts";
import { definition, dial, logIn, request, shares, signedBy, usd } from "./sdk.js";
import { operator, until } from "../Support/support.js";

const funds = { [usd]: 500 };
const [ann, bob, eve] = [await logIn({ funds }), await logIn({ funds }), await logIn()];
const brief = await logIn({ key: ann.key, seconds: 5 });
const pay = (sign, ...rest) =>
  sdk.createTransferMessage(sign, { destination: bob.address, allocations: [{ asset: usd, amount: "1" }] }, ...rest);

// Replays, stale requests and strangers.
const frame = await pay(ann.sign);
await ann.ask(frame);
await ann.refused(frame, /duplicate.*carried out/);
await (await logIn({ key: ann.key, url: process.env.SECOND_URL })).refused(frame, /duplicate/);
await eve.refused(frame, /not signed by the wallet/);
await ann.refused(pay(eve.sign), /not signed by the wallet/);
for (const skew of [-90_000, 90_000]) await ann.refused(pay(ann.sign, 7, Date.now() + skew), /stale/);
await ann.refused(ann.verify, /challenge is unknown, used/);
const [stranger, read] = [await dial(), await sdk.createGetUserTagMessage(ann.sign)];
await stranger.refused(frame, /Authentication required/);
await stranger.refused(sdk.createAuthVerifyMessageWithJWT("tlw_guess"), /not known/);
await ann.ask(read);
await ann.refused(read, /duplicate/);
const asked = await stranger.send(
  request("auth_request", { address: ann.address, session_key: eve.address, expires_at: 2e9 }),
);
await stranger.refused(sdk.createAuthVerifyMessage(eve.sign, asked), /not the wallet's signature/);
for (const amount of ["-1", "0", "0.001", "1e3", "9".repeat(90)])
  await ann.refused(ann.transfer(bob, amount), /amount|more than zero/);
for (const junk of ["", "[]", '{"req":[1,"ping",{}]}', '{"req":[1,"ping",{},1],"req":[]}'])
  await stranger.refused(junk, /A request is/);

// Keys: scope, the allowance with 50 racing on both Gateways, and revocation.
const watcher = await logIn({ key: ann.key, scope: "ledger.readonly" });
await watcher.refused(pay(watcher.sign), /scope/);
const session = generatePrivateKey();
const racer = await logIn({ key: ann.key, session, allowance: "20", application: "clearnode" });
await racer.refused(racer.transfer(bob, "20.01"), /allowance/);
const links = await Promise.all(
  Array.from({ length: 50 }, (_, place) => dial(place % 2 ? process.env.SECOND_URL : undefined)),
);
await Promise.all(links.map((link) => link.ask(sdk.createAuthVerifyMessageWithJWT(racer.jwtToken))));
const raced = await Promise.all(links.map((link, place) => link.send(pay(racer.sign, place + 1))));
assert.equal(raced.filter((reply) => reply.method === "transfer").length, 20);
assert.equal(await ann.balance(), "479");
await (await logIn({ key: ann.key, session, allowance: "20" })).refused(pay(racer.sign), /allowance/);
await watcher.refused(sdk.createRevokeSessionKeyMessage(watcher.sign, ann.sessionKey), /by its wallet or by itself/);
await ann.ask(sdk.createRevokeSessionKeyMessage(sdk.createECDSAMessageSigner(ann.key), watcher.sessionKey));
await watcher.refused(sdk.createGetUserTagMessage(watcher.sign), /revoked/);
const doomed = await logIn({ key: ann.key });
await operator("DELETE", `/v1/accounts/${ann.address}/wallet/session-keys/${doomed.sessionKey}`);
await doomed.refused(pay(doomed.sign), /revoked/);
await ann.refused(pay(doomed.sign), /live session key/);

// App sessions.
const create = (terms, allocations, ...signers) =>
  signedBy(sdk.createAppSessionMessage(ann.sign, { definition: terms, allocations }), ...signers);
const [terms, stakes] = [definition([ann, bob]), shares([ann, "10"], [bob, "10"])];
await ann.refused(create(terms, stakes, ann), /signature of .* is missing/);
await ann.refused(create(terms, shares([ann, "100"]), ann), /allowance/);
await ann.refused(create(definition([ann, eve]), shares([ann, "1"], [eve, "1"]), ann, eve), /insufficient funds/);
await ann.refused(create(definition([ann, ann]), [], ann), /different participants/);
const { appSessionId: app_session_id } = await ann.ask(create(terms, stakes, ann, bob));
await ann.refused(create(terms, stakes, ann, bob), /open already/);
const submit = (intent, version, allocations, ...signers) =>
  signedBy(sdk.createSubmitAppStateMessage(ann.sign, { app_session_id, intent, version, allocations }), ...signers);
const [won, annHerself] = [shares([ann, "20"]), { sign: sdk.createECDSAMessageSigner(ann.key) }];
for (const signers of [
  [ann],
  [ann, ann],
  [ann, annHerself],
  [ann, eve],
  [ann, await logIn({ key: bob.key, application: "other" })],
])
  await ann.refused(submit("operate", 2, won, ...signers), /quorum is not met/);
const shared = await logIn({ key: bob.key, session: ann.session });
await ann.refused(submit("operate", 2, won, shared, shared), /quorum is not met/);
await ann.refused(submit("operate", 2, shares([ann, "21"]), ann, bob), /do not add up/);
await ann.refused(submit("operate", 2, shares([ann, "10"], [ann, "10"]), ann, bob), /twice/);
await ann.refused(submit("operate", 2, shares([eve, "20"]), ann, bob), /no participant/);
await ann.refused(submit("operate", 3, won, ann, bob), /next version/);
await ann.refused(submit("withdraw", 2, won, ann, bob), /raises none/);
await ann.refused(submit("deposit", 2, won, ann, bob), /lowers none/);
await ann.refused(
  signedBy(sdk.createCloseAppSessionMessage(ann.sign, { app_session_id, allocations: shares([ann, "19"]) }), ann, bob),
  /do not add up/,
);
const short = await submit("operate", 2, won, ann);
await ann.refused(short, /quorum/);
await ann.ask(signedBy(short, ann, bob));

// The operator's rules.
await operator("PUT", `/v1/applications/${usd}`, { owner: eve.address, needsApproval: true });
const owned = definition([ann, bob], { application: usd });
await ann.refused(create(owned, [], ann), /signature of its owner/);
await ann.ask(create(owned, [], ann, { sign: sdk.createECDSAMessageSigner(eve.key) }));
await operator("PUT", "/v1/action-limits/transfer", { count: 1, seconds: 3600 });
await ann.ask(pay(ann.sign));
await ann.refused(pay(ann.sign), /1 times in 3600 seconds/);
await operator("PUT", "/v1/action-limits/transfer", {});
await operator("PUT", "/v1/action-limits/app_create", { count: 1, seconds: 3600 });
const judged = await ann.ask(create(definition([eve, bob], { weights: [0, 100] }), [], bob));
await eve.refused(create(definition([eve, bob]), [], bob), /1 times in 3600 seconds/);
await operator("PUT", "/v1/action-limits/app_create", {});

// Naming the judge's key as one's own does not take his vote. Being disabled does.
await logIn({ key: eve.key, session: bob.session });
const verdict = (version) =>
  signedBy(
    sdk.createSubmitAppStateMessage(bob.sign, {
      app_session_id: judged.appSessionId,
      intent: "operate",
      version,
      allocations: [],
    }),
    bob,
  );
await eve.ask(verdict(2));
await operator("POST", `/v1/accounts/${bob.address}/disable`);
await eve.refused(verdict(3), /quorum is not met/);

// What is another's.
for (const account_id of [ann.address, app_session_id])
  for (const method of ["get_ledger_balances", "get_ledger_entries", "get_ledger_transactions"]) {
    await eve.refused(request(method, { account_id }), /only what is its own/);
    await stranger.refused(request(method, { account_id }), /Authentication required/);
  }
await eve.refused(request("get_ledger_entries", { wallet: ann.address }), /only what is its own/);
for (const method of ["get_channels", "get_app_sessions"])
  await eve.refused(request(method, { participant: ann.address }), /only what is its own/);

await until(async () => (await brief.send(request("get_user_tag", {}))).method === "error");
await ann.refused(pay(brief.sign), /live session key/);
assert.equal(await ann.balance(), "468");
process.exit(0);
