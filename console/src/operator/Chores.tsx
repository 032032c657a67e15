import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { path, send, withQuery } from "../api";
import { useAction, useSession } from "../hooks";
import { withCode } from "../money";
import type { Account, Asset, Audit, Clearing, Imported } from "../types";
import { Card, Field, Form, Outcome, type Values } from "../ui";

const count = (number: number, noun: string): string => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

export function ClearingCard(): JSX.Element {
  const [{ asset }, action, [hasPreview, setHasPreview]] = [useSession(), useAction(), useState(false)];
  const clear = (dryRun: boolean) => () =>
    action.run(async () => {
      const { cleared, lines } = await send<Clearing>(
        "POST",
        withQuery(path`assets/${asset.code}/clearing`, { dryRun }),
      );
      setHasPreview(dryRun && lines > 0);
      if (lines === 0) return "No debt runs in a circle.";
      const verb = dryRun ? "would remove" : "removed";
      return `Clearing ${verb} ${withCode(cleared, asset)} of debt from ${count(lines, "line")}.`;
    });
  return (
    <Card title="Clearing">
      <p class="muted">Cancels debts in {asset.code} that run in a circle. Nobody’s total changes.</p>
      <div class="row">
        <button aria-busy={action.isBusy} onClick={clear(true)}>
          Preview
        </button>
        {hasPreview && (
          <button class="primary" onClick={clear(false)}>
            Clear now
          </button>
        )}
      </div>
      <Outcome action={action} />
    </Card>
  );
}

export function Auditing(): JSX.Element {
  async function audit(): Promise<string> {
    const { passed, assets } = await send<Audit>("POST", "audit");
    if (!passed)
      throw new Error(
        [
          "The audit failed.",
          ...assets.flatMap(({ asset, faults }) => faults.map((fault) => `${asset}: ${fault}`)),
        ].join("\n"),
      );
    return `The audit passed: ${count(
      assets.reduce((sum, { events }) => sum + events, 0),
      "event",
    )} in ${count(assets.length, "asset")}.`;
  }
  return (
    <Card title="Audit">
      <p class="muted">Rebuilds every balance from the journal, and compares it with the live state.</p>
      <Form submit="Run audit" quiet work={audit} />
    </Card>
  );
}

function describeImport(done: Imported): string {
  const debts = done.debtsAdded + done.debtsRepeated > 0;
  return [
    done.dryRun && "Nothing was changed. This is what an import would do:",
    debts && `Added ${count(done.debtsAdded, "debt")}.`,
    done.debtsRepeated > 0 && `Imported before: ${count(done.debtsRepeated, "debt")}.`,
    `Opened ${count(done.linesOpened, "line")} and created ${count(done.accountsCreated, "account")}.`,
    done.linesUnchanged > 0 && `Unchanged: ${count(done.linesUnchanged, "line")}.`,
    ...(done.lookAlikes ?? []).slice(0, 10).map((pair) => `'${pair.name}' could be confused with '${pair.other}'.`),
    ...(done.notes ?? []),
  ]
    .filter(Boolean)
    .join(" ");
}

export function Importing(): JSX.Element {
  const { asset } = useSession();
  async function load(value: Values, data: FormData): Promise<string> {
    const url = withQuery(path`assets/${asset.code}/import.csv`, {
      encoding: value("encoding"),
      decimal: value("decimal"),
      dates: value("dates"),
      columns: value("columns"),
      sheet: value("sheet"),
      batch: value("batch"),
      asRepeats: data.has("repeats"),
      dryRun: data.has("dry"),
      allowOverLimit: data.has("over"),
    });
    return describeImport(await send<Imported>("POST", url, data.get("file") as File));
  }
  return (
    <Card title="Import">
      <p class="muted">
        All rows or none, from CSV or a workbook. Debts in {asset.code} have the columns debtor, creditor and amount.
        Lines have account, peer, credit_granted, credit_received and balance.
      </p>
      <Form submit="Import" quiet work={load}>
        <Field label="File" name="file" type="file" required accept=".csv,.tsv,.txt,.xlsx" />
        <details class="full">
          <summary>Options</summary>
          <div class="row">
            <Field label="Encoding" name="encoding" placeholder="utf-8" />
            <label class="field">
              <span>Decimal mark</span>
              <select name="decimal">
                <option value="">as the file shows</option>
                <option>point</option>
                <option>comma</option>
              </select>
            </label>
            <label class="field">
              <span>Dates</span>
              <select name="dates">
                <option value="">as the file shows</option>
                <option value="dmy">day first</option>
                <option value="mdy">month first</option>
              </select>
            </label>
            <Field label="Columns" name="columns" placeholder="amount=Total" />
            <Field label="Sheet" name="sheet" />
            <Field label="Batch" name="batch" placeholder="2027-02" />
            <label class="full">
              <input type="checkbox" name="dry" /> Only show what would happen
            </label>
            <label class="full">
              <input type="checkbox" name="repeats" /> Take debts that equal earlier ones for repeats
            </label>
            <label class="full">
              <input type="checkbox" name="over" /> Allow debts over their limit
            </label>
          </div>
        </details>
      </Form>
    </Card>
  );
}

export function Creating(): JSX.Element {
  const { assets } = useSession();
  async function createAccount(value: Values): Promise<string> {
    const { name, token } = await send<Account>("POST", "accounts", { name: value("name") });
    return `The token of ${name}, shown only this once: ${token}`;
  }
  async function createAsset(value: Values): Promise<string> {
    const created = await send<Asset>("POST", "assets", { code: value("code"), decimals: Number(value("decimals")) });
    return `Created ${created.code}.`;
  }
  return (
    <Card title={assets.length === 0 ? "Begin with an asset" : "Assets and accounts"} wide={assets.length === 0}>
      <Form submit="Create asset" quiet={assets.length > 0} work={createAsset}>
        <Field label="Code" name="code" required placeholder="USD" />
        <Field label="Decimals" name="decimals" type="number" min={0} max={36} defaultValue="2" required />
      </Form>
      {assets.length > 0 && (
        <Form submit="Create account" quiet work={createAccount}>
          <Field label="Name" name="name" required />
        </Form>
      )}
    </Card>
  );
}
