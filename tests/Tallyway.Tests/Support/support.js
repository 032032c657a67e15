import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";

export async function until(holds) {
  for (const end = Date.now() + 120_000; !(await holds()); await sleep(25))
    assert(Date.now() < end, `Never happened: ${holds}`);
}

export async function operator(method, path, body) {
  const headers = { authorization: `Bearer ${process.env.HUB_TOKEN}`, "content-type": "application/json" };
  const response = await fetch(new URL(path, process.env.HUB_URL), { method, headers, body: JSON.stringify(body) });
  const answer = await response.json();
  assert(response.ok, JSON.stringify(answer));
  return answer;
}

/** A socket whose every frame goes through `parse`. */
export async function connect(url, parse) {
  const socket = new WebSocket(new URL("/ws", url.replace("http", "ws")));
  const [waiting, notices] = [[], []];
  socket.on("message", (data) => {
    const frame = parse(data.toString());
    if (frame.requestId === 0 && frame.method !== "error") notices.push(frame);
    else waiting.shift()?.(frame);
  });
  await once(socket, "open");
  const send = async (frame) => {
    socket.send(await frame);
    return new Promise((resolve) => waiting.push(resolve));
  };
  return {
    socket,
    send,
    async ask(frame) {
      const reply = await send(frame);
      assert.notEqual(reply.method, "error", reply.params.error);
      return reply.params;
    },
    async refused(frame, reason) {
      const reply = await send(frame);
      assert.equal(reply.method, "error", `Not refused: ${await frame}`);
      assert.match(reply.params.error, reason);
    },
    async notice(method, fits = () => true) {
      const find = () => notices.find((frame) => frame.method === method && fits(frame.params));
      await until(find);
      return find().params;
    },
  };
}
