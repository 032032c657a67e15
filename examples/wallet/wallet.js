// A wallet that keeps its own key, for an asset that is backed by ETH.
// It needs only Ethereum's and Nitro's own packages.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import nitro from "@statechannels/nitro-protocol";
import { ethers } from "ethers";

const ADJUDICATOR = "0x6941bad9d35ae4942536e306fc6eadbbbab8b0a4";
const CONSENSUS_APP = "0x32eb669b2f5c0a4f23fa315e46f78f831175db82";

/** @typedef {Parameters<typeof nitro.hashState>[0]} State */
/**
 * All that an exit needs. Store it after every step.
 * @typedef {{ state: State, signatures: string[], paid: string, scale: number }} Kit
 */

const fields = (/** @type {string} */ list) =>
  list.split(",").map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));
const inAnHour = () => Math.floor(Date.now() / 1000) + 3600;

export class Wallet {
  token = "";

  /** @param {string} hub @param {ethers.Wallet} signer Connected to a node. @param {string} asset @param {Kit} [kit] */
  constructor(hub, signer, asset, kit) {
    this.hub = hub;
    this.signer = signer;
    this.asset = asset;
    this.kit = kit;
    this.address = signer.address.toLowerCase();
  }

  /** @param {string} path @param {object} [body] @returns {Promise<any>} */
  async call(path, body) {
    const headers = { authorization: `Bearer ${this.token}`, "content-type": "application/json" };
    const response = await fetch(new URL(path, this.hub), {
      method: body ? "POST" : "GET",
      headers,
      body: JSON.stringify(body),
    });
    const answer = await response.json();
    assert(response.ok, JSON.stringify(answer));
    return answer;
  }

  async logIn() {
    const { challenge } = await this.call("/v1/logins/challenge", {});
    const [wallet, expiresAt] = [this.address, inAnHour()];
    const types = {
      Policy: fields(
        "string challenge,string scope,address wallet,address session_key,uint64 expires_at,Allowance[] allowances",
      ),
      Allowance: fields("string asset,string amount"),
    };
    const policy = { challenge, scope: "", wallet, allowances: [] };
    const signature = await this.signer._signTypedData({ name: "example" }, types, {
      ...policy,
      session_key: wallet,
      expires_at: expiresAt,
    });
    this.token = (
      await this.call("/v1/logins", {
        policy: { ...policy, application: "example", sessionKey: wallet, expiresAt },
        signature,
      })
    ).token;
  }

  /** @returns {Promise<{ collateral: string, owed: string }>} */
  async funds() {
    return (await this.call(`/v1/accounts/${this.address}/wallet/funds`)).items.find(
      (/** @type {{ asset: string }} */ funds) => funds.asset === this.asset,
    );
  }

  /** Gets the next state, checks it, signs it, and checks the house's signature.
   * @param {"open" | "spend" | "secure"} step @param {bigint} [amount] @param {number} [challengeSeconds] */
  async step(step, amount = 0n, challengeSeconds = 86_400) {
    const path = `/v1/accounts/${this.address}/wallet/funds/${this.asset}/states`;
    const request = step === "open" ? { step, challengeSeconds } : { step, amount: `${amount}` };
    const { nitro: state, terms, turn } = await this.call(path, request);
    const before = step === "open" ? undefined : this.kit;
    const [paid, scale] = [
      BigInt(before?.paid ?? 0) + (step === "secure" ? -amount : amount),
      before?.scale ?? terms.channel.scale,
    ];

    // The house gets what it has been paid, and the wallet all the rest.
    const house = state.participants[1].toLowerCase();
    assert.notEqual(house, this.address);
    const share = (/** @type {string} */ to, /** @type {bigint} */ most) => ({
      destination: ethers.utils.hexZeroPad(to, 32),
      amount: `${most}`,
      allocationType: 0,
      metadata: "0x",
    });
    const allocations = [
      ...(paid > 0n ? [share(house, paid * 10n ** BigInt(scale))] : []),
      share(this.address, 2n ** 256n - 1n),
    ];
    assert.deepEqual(state.outcome, [
      { asset: ethers.constants.AddressZero, assetMetadata: { assetType: 0, metadata: "0x" }, allocations },
    ]);
    assert.deepEqual(
      [state.participants, state.appDefinition, state.isFinal],
      [[this.address, house].map(ethers.utils.getAddress), CONSENSUS_APP, false],
    );
    assert(
      before
        ? nitro.getChannelId(state) === nitro.getChannelId(before.state) && state.turnNum > before.state.turnNum
        : state.challengeDuration === challengeSeconds,
    );

    const hash = ethers.utils.arrayify(nitro.hashState(state));
    const signature = await this.signer.signMessage(hash);
    const { signatures } = await this.call(path, { ...request, turn, generation: terms.generation, signature });
    assert.equal(ethers.utils.verifyMessage(hash, signatures[1]).toLowerCase(), house);
    this.kit = { state, signatures: [signature, signatures[1]], paid: `${paid}`, scale };
  }

  /** @param {bigint} amount */
  async deposit(amount) {
    assert(this.kit, "Open the channel first.");
    const [id, value] = [nitro.getChannelId(this.kit.state), amount * 10n ** BigInt(this.kit.scale)];
    const held = await this.adjudicator().holdings(ethers.constants.AddressZero, id);
    await (await this.adjudicator().deposit(ethers.constants.AddressZero, id, held, value, { value })).wait();
  }

  /** Pays out of what the house owes.
   * @param {string} hubKey As its operator has published it, not as the hub says.
   * @param {string} to
   * @param {bigint} amount
   */
  async pay(hubKey, to, amount) {
    const permit = {
      hub: hubKey,
      to,
      asset: this.asset,
      amount: `${amount}`,
      maxFee: "0",
      memo: "",
      key: randomUUID(),
      expiresAt: inAnHour(),
    };
    const types = {
      Payment: fields(
        "string hub,string to,string asset,uint256 amount,uint256 maxFee,string memo,string key,uint64 expiresAt",
      ),
    };
    return this.call(`/v1/accounts/${this.address}/wallet/payments`, {
      permit,
      signature: await this.signer._signTypedData({ name: "Tallyway" }, types, permit),
    });
  }

  /** The first half of an exit, which needs no hub. */
  async challenge() {
    assert(this.kit);
    const { state, signatures } = this.kit;
    const candidate = { variablePart: nitro.getVariablePart(state), sigs: signatures.map(ethers.utils.splitSignature) };
    const challenger = nitro.signChallengeMessage([{ state, signature: candidate.sigs[0] }], this.signer.privateKey);
    await (await this.adjudicator().challenge(nitro.getFixedPart(state), [], candidate, challenger)).wait();
  }

  /**
   * The second half, once the challenge period is over.
   * The house may have paid out first: everything, or only its own share.
   */
  async collect() {
    assert(this.kit);
    const { state } = this.kit;
    const [adjudicator, id, [exit]] = [this.adjudicator(), nitro.getChannelId(state), state.outcome];
    const rest = exit.allocations.map((share, i) =>
      i < exit.allocations.length - 1 ? { ...share, amount: "0" } : share,
    );
    let failure;
    for (const allocations of [exit.allocations, rest]) {
      try {
        await (await adjudicator.transferAllAssets(id, [{ ...exit, allocations }], nitro.hashState(state))).wait();
        return;
      } catch (error) {
        failure ??= error;
      }
    }
    if (!(await adjudicator.holdings(ethers.constants.AddressZero, id)).isZero()) throw failure;
  }

  adjudicator() {
    return new ethers.Contract(ADJUDICATOR, nitro.ContractArtifacts.NitroAdjudicatorArtifact.abi, this.signer);
  }
}
