// Drives a hub over RabbitMQ with nothing but amqplib: node pay.js AMQP_URL
// The address is amqpUrl in hub.json. A W3C trace context in TRACEPARENT is continued.
import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { connect } from "amqplib";

const url = process.argv[2];
if (!url) throw new Error("usage: node pay.js AMQP_URL");
const connection = await connect(url);
const channel = await connection.createConfirmChannel();

// One queue of our own takes the replies and the events.
const inbox = new EventEmitter();
const { queue } = await channel.assertQueue("", { exclusive: true });
await channel.bindQueue(queue, "tally.events", "payment.settled");
await channel.consume(
  queue,
  (message) => {
    if (!message) return;
    const body = JSON.parse(message.content.toString());
    inbox.emit(message.properties.correlationId ?? `settled ${body.key}`, body);
  },
  { noAck: true },
);

/** @param {string} name */
async function receive(name) {
  const [body] = await once(inbox, name, { signal: AbortSignal.timeout(60_000) });
  return body;
}

/**
 * Sends a command, and waits for the resource or the problem.
 * @param {string} type
 * @param {object} body
 * @param {string} key The idempotency key: a command sent again under it has no second effect.
 */
async function send(type, body, key = randomUUID()) {
  const correlationId = randomUUID();
  const headers = process.env.TRACEPARENT ? { traceparent: process.env.TRACEPARENT } : {};
  channel.publish("tally.commands", type, Buffer.from(JSON.stringify(body)), {
    type,
    messageId: key,
    replyTo: queue,
    correlationId,
    headers,
    persistent: true,
  });
  const [reply] = await Promise.all([receive(correlationId), channel.waitForConfirms()]);
  if (reply.detail) throw new Error(`${type}: ${reply.code}: ${reply.detail}`);
  return reply;
}

const suffix = randomUUID().slice(0, 8);
const [asset, ann, bob] = ["EXAMPLE", `ann-${suffix}`, `bob-${suffix}`];
await send("asset.create", { code: asset, decimals: 2 }, "example-asset");
await send("account.create", { name: ann });
await send("account.create", { name: bob });
await send("line.set", { account: bob, peer: ann, asset, creditGranted: "10000" });

const [order, key] = [{ from: ann, to: bob, asset, amount: "1250" }, `order-${suffix}`];
const [reply, event] = await Promise.all([send("payment.send", order, key), receive(`settled ${key}`)]);
console.log(`reply: ${reply.id} is ${reply.status}`);
console.log(`event: ${event.id} is ${event.status}`);

const again = await send("payment.send", order, key);
console.log(`again: ${again.id} is ${again.status}`);

const line = await send("line.get", { account: bob, peer: ann, asset });
console.log(`${ann} owes ${bob} ${line.balance} base units`);
await connection.close();
