import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Gives a function that takes a client's bytes as they come, and gives its whole commands so far, as lists of Buffers. */
function commandReader() {
  let unread = Buffer.alloc(0);
  function next() {
    let at = 0;
    const count = () => {
      const end = unread.indexOf('\r\n', at);
      const number = end < 0 ? NaN : Number(unread.toString('latin1', at + 1, end));
      at = end + 2;
      return number;
    };
    const command = [];
    for (let left = count(); left !== 0; left--) {
      const length = left > 0 ? count() : NaN;
      if (!(at + length + 2 <= unread.length)) return undefined;
      command.push(unread.subarray(at, at + length));
      at += length + 2;
    }
    unread = unread.subarray(at);
    return command;
  }
  return (bytes) => {
    unread = Buffer.concat([unread, bytes]);
    const commands = [];
    for (let command; (command = next());) commands.push(command);
    return commands;
  };
}

const encode = (command) => [
  Buffer.from(`*${command.length}\r\n`),
  ...command.flatMap((part) => [
    Buffer.from(`$${Buffer.byteLength(part)}\r\n`),
    Buffer.from(part),
    Buffer.from('\r\n'),
  ]),
];

/**
 * A TCP relay to a real Redis. It cuts a connection mid-reply when `shouldCut` says so of the request,
 * and passes each command through `rewrite`.
 */
export async function startRelay(port, shouldCut = undefined, rewrite = undefined) {
  const sockets = new Set();
  const relay = { url: '', port: 0, cuts: 0 };
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    const read = commandReader();
    let isDoomed = false;
    for (const [one, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(
        one
          .setNoDelay()
          .on('error', () => {})
          .on('close', () => other.end()),
      );
    }
    client.on('data', (request) => {
      isDoomed ||= shouldCut?.(request.toString('latin1'));
      upstream.write(rewrite ? Buffer.concat(read(request).map(rewrite).flatMap(encode)) : request);
    });
    upstream.on('data', (reply) => {
      if (!isDoomed) return void client.write(reply);
      relay.cuts++;
      client.end(reply.subarray(0, 1));
      upstream.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    sockets.forEach((socket) => socket.destroy());
    server.close();
  });
  relay.port = server.address().port;
  relay.url = `redis://127.0.0.1:${relay.port}`;
  return relay;
}
