import { spawn } from 'node:child_process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BULLMQ, bullmqQueue } from '../testing/applications';
import { startRelay } from '../testing/relay';
import { startRedis } from '../testing/servers';
import { alwaysFail, fixed, setUp } from '../testing/worker-world';
import { withRetries } from './index';

describe('following saved policies', () => {
  const library = BULLMQ['BullMQ 6'];
  const lists = (redis, queues) =>
    expect
      .poll(async () =>
        (await redis.zrange('retryboard:workers', 0, -1)).map((text) => JSON.parse(text).queue).sort(),
      )
      .toEqual(queues);

  test('a worker that has had no job can be closed', async () => {
    const { redis, connection, work } = await setUp(library);
    const processor = withRetries(alwaysFail, {
      policy: fixed(1),
      connection: { ...connection, connectionName: 'policies' },
      queue: 'mail',
    });
    const worker = work(processor).on('closed', processor.close);
    await lists(redis, ['mail']);
    await worker.close();
    await expect.poll(() => redis.client('LIST')).not.toContain('name=policies');
    expect(await redis.zcard('retryboard:workers')).toBe(0);
  });

  test('a shared processor leaves only the queue whose worker has closed', async () => {
    const { redis, connection, queue, work } = await setUp(library);
    const sms = bullmqQueue(library, connection, 'sms');
    const processor = withRetries(() => 'sent', { policy: fixed(1), connection });
    onTestFinished(processor.close);
    work(processor);
    const worker = sms.work(processor);
    await Promise.all([queue.add('send', {}), sms.queue.add('send', {})]);
    await lists(redis, ['mail', 'sms']);
    await worker.close();
    await expect.poll(() => redis.zcard('retryboard:workers')).toBe(1);
    await lists(redis, ['mail']);
  });

  test('it resumes after an outage', async () => {
    const { url, port, stop } = await startRedis();
    await stop();
    const reported = [];
    const onError = (error) => reported.push(error);
    onTestFinished(
      withRetries(alwaysFail, { policy: fixed(1), connection: url, queue: 'mail', onError }).close,
    );
    await expect.poll(() => reported).toHaveLength(1);
    await lists((await startRedis({ port })).redis, ['mail']);
  });

  test('one cut connection is no outage', async () => {
    const { redis, port } = await startRedis();
    let reads = 0;
    const relay = await startRelay(port, (request) => /hvals/i.test(request) && ++reads === 2);
    const reported = [];
    const onError = (error) => reported.push(error);
    onTestFinished(
      withRetries(alwaysFail, { policy: fixed(1), connection: relay.url, queue: 'mail', onError }).close,
    );
    await expect.poll(() => reads).toBeGreaterThan(2);
    await lists(redis, ['mail']);
    expect([relay.cuts, reported]).toEqual([1, []]);
  });

  test.each(['up', 'down from the start', 'going down', 'frozen'])(
    'it lets the process exit with Redis %s',
    async (state) => {
      const server = await startRedis();
      if (state === 'down from the start') await server.stop();
      if (state === 'frozen') server.process.kill('SIGSTOP');
      const options = JSON.stringify({ policy: fixed(1), connection: server.url, queue: 'mail' });
      // Its standard input is the application's last piece of work.
      const application = `
        require('retryboard/worker').withRetries(() => {}, { ...${options}, onError: () => console.log('down') });
        process.stdin.resume();`;
      const child = spawn(process.execPath, ['-e', application], { stdio: ['pipe', 'pipe', 'inherit'] });
      onTestFinished(() => void child.kill());
      let output = '';
      child.stdout.on('data', (chunk) => (output += chunk));
      if (state === 'up' || state === 'going down') await lists(server.redis, ['mail']);
      if (state === 'going down') await server.stop();
      if (state.includes('down')) await expect.poll(() => output).toBe('down\n');
      child.stdin.end();
      await expect.poll(() => child.exitCode).toBe(0);
    },
  );
});
