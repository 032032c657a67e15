import type { Asset } from "./types";

const UNLIMITED = 2n ** 255n;

/** Exact, with trailing zeros dropped down to two decimals. Thin spaces part the thousands: a comma is ambiguous. */
export function format(amount: string | bigint, asset: Asset): string {
  const value = BigInt(amount);
  if (value >= UNLIMITED) return "no limit";
  const digits = `${value < 0n ? -value : value}`.padStart(asset.decimals + 1, "0");
  const point = digits.length - asset.decimals;
  const fraction = digits.slice(point).replace(/(?<=\d\d)0+$/, "");
  const whole = digits.slice(0, point).replace(/\B(?=(\d{3})+$)/g, "\u202f");
  const sign = value < 0n ? "−" : "";
  return fraction ? `${sign}${whole}.${fraction}` : `${sign}${whole}`;
}

export const withCode = (amount: string | bigint, asset: Asset): string => `${format(amount, asset)} ${asset.code}`;

/** From what people type to base units. It never rounds. */
export function parse(text: string, asset: Asset): string {
  const [, whole, fraction = ""] = /^(\d*)(?:\.(\d*?)0*)?$/.exec(text.replace(/\s/g, "")) ?? [];
  if (whole === undefined || !/\d/.test(text)) throw new Error(`“${text}” is not an amount such as 12.50.`);
  if (fraction.length > asset.decimals)
    throw new Error(`${asset.code} has ${asset.decimals} decimals, and “${text}” has more.`);
  return `${BigInt(whole + fraction.padEnd(asset.decimals, "0"))}`;
}

export const parseIfAny = (text: string, asset: Asset): string | undefined =>
  text.trim() ? parse(text, asset) : undefined;

/** For drawing only. */
export const approximate = (amount: string, asset: Asset): number => Number(amount) / 10 ** asset.decimals;
