import { type Job, Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { type RetryingProcessor, withRetries } from '../worker';
import { type OnRun, failure, type Stop } from './failures';

const ignore = () => {};

/** BullMQ workers whose providers are down. The jobs are added with no retry options: the policies decide. */
export async function startBullmqWorkers(connection: Redis, onRun: OnRun): Promise<Stop[]> {
  const sendSms = async (job: Job<{ to: string }>) => {
    onRun(job.name, { to: job.data.to });
    if (job.data.to.endsWith('3'))
      throw failure('InvalidNumberError', `${job.data.to} cannot receive SMS`, 'sms');
    throw failure('GatewayError', 'connect ECONNREFUSED 198.51.100.7:8443', 'sms');
  };
  const resize = async (job: Job<{ image: number }>) => {
    onRun(job.name, job.data);
    throw failure('StorageError', `upload ${job.data.image} failed: 503 Slow Down`, 'images');
  };

  const processors = {
    sms: withRetries(sendSms, {
      connection,
      policy: {
        dialect: 'bullmq',
        settings: { attempts: 7, backoff: { type: 'exponential', delay: 600_000, jitter: 0.8 } },
      },
      fatal: (error) => error.name === 'InvalidNumberError',
      onError: ignore,
    }),
    images: withRetries(resize, {
      connection,
      policy: {
        dialect: 'resque-retry',
        settings: { backoff_strategy: [300, 900, 3600], retry_delay_multiplicand_max: 6 },
      },
      onError: ignore,
    }),
  };
  const jobs = {
    sms: Array.from({ length: 45 }, (_, n) => ({
      name: 'sendSms',
      data: {
        to: `+155501${String(n).padStart(2, '0')}`,
        text: `Order ${4200 + n} has shipped`,
        apiToken: `demo-token-${n}`,
      },
    })),
    images: Array.from({ length: 18 }, (_, n) => ({
      name: 'resize',
      data: { image: 880 + n, widths: [320, 1280] },
    })),
  };

  async function work<Data>(
    name: keyof typeof jobs,
    processor: RetryingProcessor<Job<Data>, unknown>,
  ): Promise<Stop> {
    const queue = new Queue(name, { connection }).on('error', ignore);
    await queue.addBulk(jobs[name]);
    const worker = new Worker<Data>(name, processor, { connection, name: `${name}-1` }).on('error', ignore);
    return () => Promise.all([worker.close(true), queue.close(), processor.close()]);
  }

  return Promise.all([work('sms', processors.sms), work('images', processors.images)]);
}
