import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP relay to a real Redis. It cuts a connection mid-reply when `shouldCut` says so of the request. */
export async function startRelay(port, shouldCut) {
  const sockets = new Set();
  const relay = { url: '', cuts: 0 };
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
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
      isDoomed ||= shouldCut(request.toString('latin1'));
      upstream.write(request);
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
  relay.url = `redis://127.0.0.1:${server.address().port}`;
  return relay;
}
