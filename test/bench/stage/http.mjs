// A bare HTTP client. It shares the machine with what it measures, so it does as little as it can.
import { once } from "node:events";
import { connect } from "node:net";

export function graphqlRequest(token, query, variables) {
  const body = Buffer.from(JSON.stringify({ query, variables }));
  const head = `POST /graphql HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${token}\r\ncontent-type: application/json\r\naccept: application/json\r\ncontent-length: ${body.length}\r\n\r\n`;
  return Buffer.concat([Buffer.from(head), body]);
}

/** One kept-alive connection. `send` gives the answer's body, and throws on any error in it. */
export async function openConnection(port) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  let received;
  let waiting;
  socket.on("data", (chunk) => {
    received = received ? Buffer.concat([received, chunk]) : chunk;
    const start = received.indexOf("\r\n\r\n") + 4;
    if (start < 4) return;
    const head = received.latin1Slice(0, start);
    const length = /content-length: (\d+)/i.exec(head)?.[1];
    if (length === undefined) return waiting.reject(new Error(`An answer has no length: ${head}`));
    if (received.length < start + Number(length)) return;
    const body = received.subarray(start);
    received = undefined;
    if (head.startsWith("HTTP/1.1 200") && !body.includes('"errors":')) waiting.resolve(body);
    else waiting.reject(new Error(`${head.split("\r")[0]} ${body.subarray(0, 500)}`));
  });
  socket.on("error", () => {}).on("close", () => waiting?.reject(new Error("The server closed the connection.")));
  return {
    send: (request) =>
      new Promise((resolve, reject) => {
        waiting = { resolve, reject };
        socket.write(request);
      }),
    close: () => socket.destroy(),
  };
}

export async function ask(port, request) {
  const connection = await openConnection(port);
  try {
    return JSON.parse(await connection.send(request)).data;
  } finally {
    connection.close();
  }
}

/** Sends the requests round and round until `done()`, and gives each one's time. */
export async function drive({ port, requests }, connections, done) {
  const opened = await Promise.all(Array.from({ length: connections }, () => openConnection(port)));
  const times = [];
  const start = performance.now();
  let next = 0;
  try {
    await Promise.all(
      opened.map(async (connection) => {
        do {
          const sent = performance.now();
          await connection.send(requests[next++ % requests.length]);
          times.push(performance.now() - sent);
        } while (!done(next));
      }),
    );
  } finally {
    for (const connection of opened) connection.close();
  }
  return { times, seconds: (performance.now() - start) / 1000 };
}
