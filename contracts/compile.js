// Prints the code of the contracts in some folders. The product's copy is made with:
// node contracts/compile.js src > shared/Protocol/Chains/contracts.json
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import solc from "solc";

const folders = process.argv.slice(2);
const files = ["src", ...folders].flatMap((from) =>
  readdirSync(join(import.meta.dirname, from)).map((file) => `${from}/${file}`),
);
const sources = Object.fromEntries(
  files
    .filter((file) => /^\w+\/\w+\.sol$/.test(file))
    .map((file) => [file, { content: readFileSync(join(import.meta.dirname, file), "utf8") }]),
);

// An address follows from the code, so nothing but the code may enter it: no hash of the sources' comments.
const settings = {
  evmVersion: "shanghai",
  optimizer: { enabled: true, runs: 1000 },
  metadata: { appendCBOR: false },
  outputSelection: { "*": { "*": ["evm.bytecode.object", "evm.deployedBytecode.object"] } },
};
const output = JSON.parse(solc.compile(JSON.stringify({ language: "Solidity", sources, settings })));
if (output.errors) {
  throw new Error(JSON.stringify(output.errors, null, 2));
}

const contracts = Object.keys(sources)
  .filter((file) => folders.includes(file.split("/")[0]))
  .flatMap((file) => Object.entries(output.contracts[file]))
  .filter(([, { evm }]) => evm.bytecode.object)
  .map(([name, { evm }]) => [
    name,
    { creation: `0x${evm.bytecode.object}`, runtime: `0x${evm.deployedBytecode.object}` },
  ]);
console.log(JSON.stringify(Object.fromEntries(contracts), null, 2));
