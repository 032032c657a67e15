// Users of the unmodified Nitrolite SDK. Its parsers judge every frame, and every frame's signature is checked.
import assert from "node:assert/strict";
import sdk from "@erc7824/nitrolite";
import { ethers } from "ethers";
import { createWalletClient, custom } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { connect, operator } from "../Support/support.js";

export const [usd, eur] = process.env.ASSETS.toLowerCase().split(" ");
export const methods = new Set();
export const brokers = new Set();

function parse(text) {
  const { res, sig } = JSON.parse(text);
  methods.add(res[1]);
  if (!["pong", "get_assets"].includes(res[1]) || res[0] === 1)
    brokers.add(ethers.utils.recoverAddress(ethers.utils.id(JSON.stringify(res)), sig[0]));
  return sdk.parseAnyRPCResponse(text);
}

export const dial = (url = process.env.HUB_URL) => connect(url, parse);

export async function logIn({
  key = generatePrivateKey(),
  session = generatePrivateKey(),
  url,
  seconds = 3600,
  application = "chess",
  scope = "console",
  allowance = "100",
  funds,
} = {}) {
  const [account, link] = [privateKeyToAccount(key), await dial(url)];
  const policy = {
    scope,
    session_key: privateKeyToAccount(session).address,
    expires_at: BigInt(Math.floor(Date.now() / 1000) + seconds),
    allowances: [usd, eur].map((asset) => ({ asset, amount: allowance })),
  };
  const challenge = await link.send(sdk.createAuthRequestMessage({ ...policy, address: account.address, application }));
  const wallet = createWalletClient({
    account,
    transport: custom({ request: async () => assert.fail("No node is needed.") }),
  });
  const verify = await sdk.createAuthVerifyMessage(
    sdk.createEIP712AuthMessageSigner(wallet, policy, { name: application }),
    challenge,
  );
  const login = await link.ask(verify);
  assert.deepEqual([login.address, login.sessionKey, login.success], [account.address, policy.session_key, true]);
  for (const [asset, amount] of Object.entries(funds ?? {}))
    await operator("POST", "/v1/accounts/house/payments", { to: account.address, asset, amount: `${amount * 100}` });

  const sign = sdk.createECDSAMessageSigner(session);
  return {
    ...link,
    ...login,
    key,
    session,
    sign,
    verify,
    transfer: (to, amount, asset = usd) =>
      sdk.createTransferMessage(sign, { destination: to.address, allocations: [{ asset, amount }] }),
    balance: async (asset = usd, of) =>
      (await link.ask(sdk.createGetLedgerBalancesMessage(sign, of))).ledgerBalances.find((one) => one.asset === asset)
        ?.amount,
  };
}

export async function signedBy(frame, ...signers) {
  const { req } = JSON.parse(await frame);
  return JSON.stringify({ req, sig: await Promise.all(signers.map(({ sign }) => sign(req))) });
}

/** For parameters that the SDK has no argument for. */
export const request = (method, params) => JSON.stringify(sdk.NitroliteRPC.createRequest({ method, params }));

export const shares = (...pairs) =>
  pairs.map(([who, amount, asset = usd]) => ({ participant: who.address, asset, amount }));

let nonces = Date.now();
export const definition = (players, terms = {}) => ({
  application: "chess",
  protocol: sdk.RPCProtocolVersion.NitroRPC_0_4,
  participants: players.map((player) => player.address),
  weights: players.map(() => 50),
  quorum: 100,
  challenge: 60,
  nonce: ++nonces,
  ...terms,
});
