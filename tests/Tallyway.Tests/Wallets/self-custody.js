// Drives the example wallet. "online" needs the hub, and "exit" runs after it has stopped.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { ethers } from "ethers";
import { Wallet } from "../../../examples/wallet/wallet.js";
import { operator, until } from "../Support/support.js";

const [phase, file] = process.argv.slice(2);
const chain = new ethers.providers.JsonRpcProvider(process.env.CHAIN_URL);
chain.pollingInterval = 100;
const signer = new ethers.Wallet(ethers.utils.id("a wallet"), chain);

if (phase === "online") {
  const wallet = new Wallet(process.env.HUB_URL, signer, "ETHER");
  await chain.send("anvil_setBalance", [signer.address, "0x56bc75e2d63100000"]);
  await wallet.logIn();
  await wallet.step("open", 0n, 600);
  await wallet.deposit(1000n);
  await until(async () => (await wallet.funds()).collateral === "1000");

  await wallet.step("spend", 300n);
  assert.equal((await wallet.pay((await operator("GET", "/v1/hub")).key, "shop", 300n)).status, "settled");
  await operator("POST", "/v1/accounts/shop/payments", { to: signer.address, asset: "ETHER", amount: "120" });
  assert.deepEqual(await wallet.funds().then(({ collateral, owed }) => [collateral, owed]), ["700", "120"]);
  await wallet.step("secure", 120n);
  assert.deepEqual(await wallet.funds().then(({ collateral, owed }) => [collateral, owed]), ["820", "0"]);
  writeFileSync(file, JSON.stringify(wallet.kit));
} else {
  const wallet = new Wallet("", signer, "ETHER", JSON.parse(readFileSync(file, "utf8")));
  await wallet.challenge();
  await chain.send("evm_increaseTime", [601]);
  await chain.send("evm_mine", []);
  const [block, before] = [await chain.getBlockNumber(), await signer.getBalance()];
  await wallet.collect();

  const [paidOut] = await wallet.adjudicator().queryFilter("AllocationUpdated", block);
  const { gasUsed, effectiveGasPrice } = await paidOut.getTransactionReceipt();
  assert.equal(
    (await signer.getBalance()).sub(before).add(gasUsed.mul(effectiveGasPrice)).toBigInt(),
    820n * 10n ** 9n,
  );
}
