import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../demo/local-redis';
import { APPLICATIONS, BULLMQ, bullmqQueue, range, retried } from '../testing/applications';
import { examplesIn } from '../testing/docs';
import { addRubyRetry, failureRecord, LATER, snapshot } from '../testing/seed';
import { IS_REDIS_6 } from '../testing/redis-version';
import { openBoard, openRuntime, outcomeOf, startRedis } from '../testing/servers';

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'retryboard-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Takes the pending jobs through every action. */
async function expectWorking({ act, listed, runtime }, count = 1) {
  await runtime.detail((await listed(count))[0].id);
  for (const [action, more] of [
    ['reschedule', { dueAt: LATER + 7 }],
    ['discard'],
    ['restore'],
    ['queue-now'],
  ]) {
    expect(outcomeOf(await act(action, {}, more)), action).toEqual({ status: 'done', done: count });
  }
}

const faultOf = ({ runtime }) =>
  runtime.sources().then(
    () => 'none',
    ({ status, message }) => `${status} ${message}`,
  );

/** A private CA, and a certificate from it that is made out to `name`. */
function certificatesFor(name) {
  const folder = scratchFolder();
  const make = (file, more) =>
    execFileSync(
      'openssl',
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${file} -keyout ${file}.key -out ${file}.crt${more}`.split(
        ' ',
      ),
      { cwd: folder, stdio: 'ignore' },
    );
  make('ca', '');
  make('leaf', ` -CA ca.crt -CAkey ca.key -addext subjectAltName=${name}`);
  const [ca, cert, key] = ['ca.crt', 'leaf.crt', 'leaf.key'].map((file) => join(folder, file));
  return {
    ca,
    cert,
    key,
    config: [`tls-ca-cert-file ${ca}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`],
  };
}

test('TLS with a private CA and a client certificate', async () => {
  const [{ ca, cert, key, config }, port] = [certificatesFor('IP:127.0.0.1'), await freePort()];
  const { redis } = await startRedis({ config: [`tls-port ${port}`, ...config] });
  await addRubyRetry(redis);
  const url = `rediss://127.0.0.1:${port}`;
  expect(await faultOf(openRuntime(url))).toMatch(/^503 .*--tls-ca/);
  await expectWorking(openRuntime(url, '--tls-ca', ca, '--tls-cert', cert, '--tls-key', key));
});

test('a certificate made out to another name needs --tls-no-verify, which warns', async () => {
  const [{ ca, config }, port] = [certificatesFor('DNS:other.invalid'), await freePort()];
  const { redis } = await startRedis({ config: [`tls-port ${port}`, 'tls-auth-clients no', ...config] });
  await addRubyRetry(redis);
  const url = `rediss://127.0.0.1:${port}`;
  for (const flags of [[], ['--tls-ca', ca]])
    expect(await faultOf(openRuntime(url, ...flags))).toMatch(/^503 .*--tls-no-verify/);
  const board = await openBoard(url, ['--tls-no-verify']);
  await expect.poll(async () => (await board.get('/api/jobs')).body.total).toBe(1);
  expect(board.output()).toContain('certificate is not checked');
});

test.skipIf(IS_REDIS_6)('a TLS cluster whose certificate has only a host name', async () => {
  const { ca, config } = certificatesFor('DNS:localhost');
  const [port, busPort] = [await freePort(), await freePort()];
  const cluster = ['cluster-enabled yes', `cluster-port ${busPort}`, 'cluster-announce-ip 127.0.0.1'];
  const { redis } = await startRedis({
    config: [`tls-port ${port}`, 'tls-cluster yes', 'tls-auth-clients no', ...config, ...cluster],
  });
  await redis.cluster('ADDSLOTSRANGE', 0, 16_383);
  await expect.poll(() => redis.cluster('INFO')).toContain('cluster_state:ok');
  await bullmqQueue(BULLMQ['BullMQ 6'], redis, '{mail}').fail([retried([1])]);
  await expectWorking(openRuntime(`rediss+cluster://localhost:${port}?family=4`, '--tls-ca', ca));
  expect(await faultOf(openRuntime(`rediss+cluster://127.0.0.1:${port}`, '--tls-ca', ca))).toMatch(/^503 /);
});

test.each([encodeURIComponent, String])(
  'a password with special characters, a database number and a socket (%#)',
  async (write) => {
    const [password, socket] = ['p@ss:w/rd#?&=é', join(scratchFolder(), 'redis.sock')];
    const { redis, port } = await startRedis(
      { config: [`requirepass "${password}"`, `unixsocket ${socket}`] },
      { password, db: 3 },
    );
    await addRubyRetry(redis);
    expect(await openRuntime(`redis://:${write(password)}@127.0.0.1:${port}`).jobs()).toEqual([]);
    await expectWorking(openRuntime(`redis://:${write(password)}@127.0.0.1:${port}/3`));
    await addRubyRetry(redis);
    await expectWorking(openRuntime(`unix://:${write(password)}@${socket}?db=3`));
  },
);

test('a database that does not exist is an error, and never database 0', async () => {
  const { redis, port } = await startRedis();
  await addRubyRetry(redis);
  expect(await faultOf(openRuntime(`127.0.0.1:${port}/99`))).toMatch(/^503 .*out of range/);
});

test('the documented ACLs are enough to read, and then to act', async () => {
  const [toRead, toAct] = examplesIn('deployment', 'text').map((text) => text.trim().split(/\s+/));
  const { redis, port } = await startRedis();
  await addRubyRetry(redis);
  await addRubyRetry(redis, { args: [2] });
  await redis.rpush('resque:failed', failureRecord({ class: 'Dead', args: [] }));
  const { fail } = bullmqQueue(BULLMQ['BullMQ 6'], { host: '127.0.0.1', port });
  await fail([retried([1], { priority: 2, deduplication: { id: 'x' } }), retried([2], { attempts: 1 })]);
  const url = `redis://retryboard:PASSWORD@127.0.0.1:${port}`;

  await redis.call(...toRead);
  const reader = openRuntime(url);
  await reader.runtime.detail((await reader.listed(5, { state: 'retrying,dead,discarded' }))[0].id);
  expect((await reader.runtime.sources()).servers[0].readOnlyReason).toMatch(/user may not make changes/);
  await expect(reader.act('discard', {})).rejects.toMatchObject({ status: 403, code: 'read-only' });
  await reader.runtime.close();

  await redis.call(...toAct);
  await redis.acl('LOG', 'RESET');
  const operator = openRuntime(url, '--watch');
  await operator.act('edit', (await operator.jobs({ source: 'resque:resque' })).slice(0, 1), {
    argsJson: '[3]',
  });
  const { id: hold } = await operator.runtime.holds.create(
    { filter: {}, until: Date.now() / 1000 + 7200, perSecond: 1 },
    'tester',
  );
  await expect
    .poll(async () => (await operator.runtime.holds.list()).items)
    .toMatchObject([{ dueSooner: 0, count: 3 }]);
  await operator.act('reschedule', {}, { dueAt: Date.now() / 1000 + 600 });
  await operator.runtime.holds.end(hold, 'tester');
  await expectWorking(operator, 3);
  expect((await operator.runtime.sources()).sources.map(({ queues }) => queues[0].workers)).toEqual([0, 0]);
  await expect.poll(() => redis.keys('retryboard:{trend}:*')).toHaveLength(5);
  await operator.runtime.operations.selections.create({ state: 'dead' });
  const queued = await operator.act('queue-now', { state: 'dead' }, { resetAttempts: true });
  expect(await operator.runtime.operations.outcomeOf(queued.id)).toMatchObject({ waiting: 2 });
  const sidekiq = APPLICATIONS.Sidekiq(port, redis);
  await sidekiq.failVariously([10, 11, 12], [13]);
  await sidekiq.run();
  const own = { source: 'sidekiq:', state: 'retrying,dead' };
  await operator.act('restore', { operation: (await operator.act('discard', own)).id });
  await operator.act('reschedule', own, { dueAt: Date.now() / 1000 + 600 });
  const { id: released } = await operator.act('queue-now', own);
  await expect
    .poll(() => operator.runtime.operations.outcomeOf(released))
    .toMatchObject({ noFailureSeen: 4 });
  expect((await operator.runtime.sources()).sources.at(-1)).toMatchObject({
    schedulerAlive: true,
    problems: [],
  });
  await operator.runtime.policies.save('p', { dialect: 'bullmq', settings: {} }, 'tester');
  await operator.runtime.policies.delete('p', 'tester');
  expect(await redis.acl('LOG')).toEqual([]);
});

test('a user who lacks one command is refused before anything is written', async () => {
  const { redis, port } = await startRedis();
  await addRubyRetry(redis);
  await redis.acl('SETUSER', 'half', 'on', '>pw', '~*', '+@all', '-unlink');
  const before = await snapshot(redis);
  await expect(openRuntime(`redis://half:pw@127.0.0.1:${port}`).act('queue-now', {})).rejects.toMatchObject({
    status: 403,
  });
  expect(await snapshot(redis)).toEqual(before);
});

async function startReplicated() {
  const config = ['repl-diskless-sync-delay 0'];
  const primary = await startRedis({ config });
  const replica = await startRedis({ config: [...config, `replicaof 127.0.0.1 ${primary.port}`] });
  const { counter } = await addRubyRetry(primary.redis);
  await expect.poll(() => replica.redis.exists(counter, `resque:delayed:${LATER}`).catch(() => 0)).toBe(2);
  return { primary, replica };
}

test('a replica gives a read-only dashboard that says why', async () => {
  const { listed, runtime, act } = openRuntime((await startReplicated()).replica.url);
  const jobs = await listed(1);
  expect((await runtime.sources()).servers[0].readOnlyReason).toMatch(/replica/);
  await expect(act('discard', jobs)).rejects.toMatchObject({ status: 403, code: 'read-only' });
});

test('Sentinel: it follows a failover', async () => {
  const { primary, replica } = await startReplicated();
  const config = [
    `sentinel monitor main 127.0.0.1 ${primary.port} 1`,
    'sentinel down-after-milliseconds main 1500',
    'sentinel failover-timeout main 3000',
  ];
  const sentinel = await startRedis({ config, isSentinel: true }, { enableReadyCheck: false });
  const board = openRuntime(`redis+sentinel://127.0.0.1:${sentinel.port}/main`);
  await board.listed(1);
  await expect
    .poll(async () => (await sentinel.redis.call('SENTINEL', 'REPLICAS', 'main')).flat())
    .toContain('ok');
  await primary.stop();
  await expect.poll(() => replica.redis.info('replication')).toContain('role:master');
  await expect.poll(() => faultOf(board)).toBe('none');
  await expectWorking(board);
  expect(await replica.redis.llen('resque:queue:mail')).toBe(1);
});

test.skipIf(IS_REDIS_6)('Cluster: BullMQ queues on each of three masters', async () => {
  const nodes = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const busPort = await freePort();
    const node = await startRedis({ config: ['cluster-enabled yes', `cluster-port ${busPort}`] });
    await node.redis.cluster('ADDSLOTSRANGE', first, last);
    for (const other of nodes) await other.redis.cluster('MEET', '127.0.0.1', node.port, busPort);
    nodes.push(node);
  }
  for (const { redis } of nodes) await expect.poll(() => redis.cluster('INFO')).toContain('cluster_state:ok');
  const cluster = new Cluster([{ host: '127.0.0.1', port: nodes[0].port }], {
    redisOptions: { maxRetriesPerRequest: null },
  });
  onTestFinished(() => cluster.disconnect());
  const queues = [
    ['{a}', 'bull'],
    ['mail', '{b}'],
    ['{c}', 'bull'],
  ].map(([name, prefix]) => bullmqQueue(BULLMQ['BullMQ 6'], cluster, name, { prefix }));
  for (const { fail } of queues) await fail(range(2).map((n) => retried([n])));
  for (const { redis } of nodes) expect(await redis.dbsize()).toBeGreaterThan(0);

  const board = openRuntime(`redis+cluster://127.0.0.1:${nodes[0].port}`);
  await expectWorking(board, 6);
  for (const { queue } of queues) expect(await queue.getWaitingCount()).toBe(2);
  expect((await board.runtime.operations.list({ limit: 10 })).total).toBe(4);
  expect(await faultOf(openRuntime(nodes[0].url))).toMatch(/redis\+cluster/);
});

test('of several servers, one being down leaves the others working', async () => {
  const [eu, us] = [await startRedis(), await startRedis()];
  for (const { redis } of [eu, us]) await addRubyRetry(redis);
  const { listed, runtime, act } = openRuntime(`eu=${eu.url}`, '--redis', `us=${us.url}`);
  const jobs = await listed(2);
  const on = (name) => jobs.filter(({ server }) => server === name);
  await eu.stop();
  await expect
    .poll(async () => (await runtime.sources()).servers.map(({ error }) => error !== null))
    .toEqual([true, false]);
  expect(await runtime.lists.jobs({}, { limit: 50 })).toMatchObject({ items: on('us'), complete: false });
  await expect(act('discard', { server: 'eu' })).rejects.toMatchObject({ status: 503 });
  expect((await act('queue-now', on('us'))).done).toBe(1);
});
