import type { JSX } from "preact";
import { Picture } from "../Picture";
import type { Asset, Path } from "../types";
import { Money, Name, Table } from "../ui";

const MOST_SHOWN = 20;

export function Paths({ paths, asset }: { paths: Path[]; asset: Asset }): JSX.Element {
  const shown = paths.toSorted((one, other) => Number(BigInt(other.amount) - BigInt(one.amount))).slice(0, MOST_SHOWN);
  return (
    <>
      <Picture
        paths={shown}
        centre={paths[0].accounts[0]}
        asset={asset}
        label="The paths. The table below has the same."
      />
      <Table
        label="Paths"
        rows={shown}
        empty=""
        columns={[
          [
            "Path",
            ({ accounts }) =>
              accounts.map((name, place) => (
                <>
                  {place > 0 && " → "}
                  <Name name={name} />
                </>
              )),
            "text",
          ],
          ["Amount", (one) => <Money amount={one.amount} asset={asset} />, "number"],
          ["Fee", (one) => <Money amount={one.fee} asset={asset} />, "number"],
        ]}
      />
      {paths.length > shown.length && (
        <p class="muted">
          These are the largest {shown.length} of {paths.length.toLocaleString()} paths.
        </p>
      )}
    </>
  );
}
