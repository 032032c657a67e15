// The parts of the HTTP API that the console reads. Amounts are strings of base units.

export interface Page<T> {
  items: T[];
  next: string | null;
}
export interface Hub {
  name: string;
  account: string | null;
  traceUrl: string | null;
}
export interface Asset {
  code: string;
  decimals: number;
}
export interface Account {
  name: string;
  address: string;
  disabled: boolean;
  tag?: string;
  token?: string;
}
export interface Totals {
  asset: string;
  lines: number;
  balance: string;
  receivable: string;
  payable: string;
}
export interface WalletFunds {
  asset: string;
  collateral: string;
}

export interface Line {
  account: string;
  peer: string;
  creditGranted: string;
  creditReceived: string;
  balance: string;
  canSend: string;
  canReceive: string;
  collateral: string;
  peerCollateral: string;
}
export interface Neighbourhood {
  centre: string | null;
  lines: Line[];
  total: number;
}

export interface Channel {
  peer: string;
  stage: string;
  collateral: string;
  peerCollateral: string;
  waitingFor: string | null;
  waitingUntil: string | null;
  request: {
    id: string;
    kind: string;
    by: string;
    accepted: boolean;
    amount: string;
    otherDeposit: string;
    transfer: string;
  } | null;
  last: { reason: string | null } | null;
  challengeSeconds: number | null;
}

export interface Path {
  accounts: string[];
  amount: string;
  fee: string;
}
export interface Quote {
  fee: string;
  paths: Path[];
}
export interface Capacity {
  sendable: string;
  estimate: boolean;
}
export interface Payment {
  id: string;
  status: "pending" | "settled" | "failed";
  from: string;
  to: string;
  asset: string;
  amount: string;
  fee: string;
  paths: Path[];
  memo: string | null;
  createdAt: string;
  failure: { code: string; detail: string; sendable: string | null } | null;
  waitingFor: string | null;
  waitingUntil: string | null;
  traceId: string | null;
}
export interface Step {
  time: string;
  step: string;
}
export interface Invoice {
  id: string;
  status: string;
  amount: string;
  asset: string;
  memo: string | null;
  expiresAt: string;
  text: string;
}
export interface HistoryItem {
  time: string;
  kind: string;
  counterparty: string | null;
  change: string;
  balance: string;
  paymentId: string | null;
  memo: string | null;
}

export interface Service {
  name: string;
  healthy: boolean;
  milliseconds: number;
  lag: number;
  pending: number;
  stuck: number;
}
export interface Status {
  settledEachSecond: number[];
  failedEachSecond: number[];
  medianMilliseconds: number | null;
  p99Milliseconds: number | null;
  services: Service[];
}
export interface Peer {
  url: string;
  name: string | null;
  connected: boolean;
  trouble: string | null;
}
export interface Dispute {
  asset: string;
  accounts: string[];
  waitingFor: string | null;
  waitingUntil: string | null;
}
export interface Parked {
  id: number;
  parkedAt: string;
  type: string | null;
  detail: string;
  body: string;
}
export interface Audit {
  passed: boolean;
  assets: { asset: string; events: number; faults: string[] }[];
}
export interface Clearing {
  cleared: string;
  lines: number;
}
export interface Imported {
  linesOpened: number;
  linesUnchanged: number;
  debtsAdded: number;
  debtsRepeated: number;
  dryRun: boolean;
  lookAlikes?: { name: string; other: string }[] | null;
  notes?: string[] | null;
  accountsCreated: number;
}
