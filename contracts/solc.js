#!/usr/bin/env node
// Stands in for the solc program, which forge would otherwise download.
import { text } from "node:stream/consumers";
import solc from "solc";

console.log(
  process.argv.includes("--version") ? `Version: ${solc.version()}` : solc.compile(await text(process.stdin)),
);
