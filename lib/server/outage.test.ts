import { expect, test } from 'vitest';
import { addRubyRetry } from '../testing/seed';
import { openBoard, startRedis } from '../testing/servers';

const READS = [
  'health',
  'sources',
  'jobs',
  'jobs/x',
  'timestamps',
  'groups',
  'forecast',
  'export',
  'operations',
  'policies',
];
const QUEUE_ALL = { action: 'queue-now', filter: {}, all: true };

async function expectOutage(board, cause) {
  await expect.poll(async () => (await board.get('/api/jobs')).body.detail).toMatch(cause);
  const replies = await Promise.all([
    ...READS.map((path) => board.get(`/api/${path}`)),
    board.post('/api/operations', QUEUE_ALL),
  ]);
  expect(replies.map(({ status }) => status)).toEqual(replies.map(() => 503));
  expect((await board.post('/api/backoff/preview', { dialect: 'bullmq', settings: {} })).status).toBe(200);
}

async function expectRecovery(board, redis) {
  await expect.poll(async () => (await board.get('/api/jobs')).body.total).toBe(1);
  expect([await redis.exists('resque:queue:mail'), (await board.get('/api/operations')).body.total]).toEqual([
    0, 0,
  ]);
}

test('Redis stopped: 503, no action is held back, and it recovers', async () => {
  const first = await startRedis();
  const board = await openBoard(first.url);
  await first.stop();
  await expectOutage(board, /refused/);
  const { redis } = await startRedis({ port: first.port });
  await addRubyRetry(redis);
  await expectRecovery(board, redis);
});

test('Redis frozen: 503, and an action sent into the silence never runs', async () => {
  const { url, redis, process: server } = await startRedis();
  await addRubyRetry(redis);
  const board = await openBoard(url);
  const ids = (await board.get('/api/jobs')).body.items.map(({ id }) => id);
  server.kill('SIGSTOP');
  expect((await board.post('/api/operations', { action: 'queue-now', ids })).status).toBe(503);
  await expectOutage(board, /not answering/);
  server.kill('SIGCONT');
  await expect.poll(async () => (await board.get('/api/jobs')).body.total).toBe(1);
  expect(await redis.exists('resque:queue:mail')).toBe(0);
});

test('a refused password is explained, never shown, and tried again', async () => {
  const { port, redis } = await startRedis({ config: ['requirepass other'] }, { password: 'other' });
  await addRubyRetry(redis);
  const board = await openBoard(`redis://:hunter22@127.0.0.1:${port}`);
  await expectOutage(board, /refused the user name or password/);
  const shown = await Promise.all(
    ['/retry', '/api/jobs', '/api/metrics'].map(async (path) => (await board.get(path)).text),
  );
  await redis.config('SET', 'requirepass', 'hunter22');
  await expectRecovery(board, redis);
  expect(shown.join() + (await board.get('/api/sources')).text + board.output()).not.toContain('hunter22');
});
