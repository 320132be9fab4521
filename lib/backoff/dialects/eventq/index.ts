import { rubyAssignments } from '../code';
import type { DialectDefinition } from '../definition';
import type { Shape } from '../shape';
import { formOf } from './form';
import { planEventq } from './plan';
import { schema } from './schema';
import type { EventqSettings } from './settings';

function codeOf({ dlq: stated, ...settings }: EventqSettings, broker: string): string {
  const dlq = stated ?? (settings.max_receive_count === undefined ? undefined : true);
  const dlqLine = dlq ? '@dlq = DeadLetterQueue.new # your dead-letter queue' : '@dlq = nil';
  return [
    `# In the initialize method of your EventQ::Queue on ${broker}, after super`,
    ...rubyAssignments(settings),
    ...(dlq === undefined ? [] : [dlqLine]),
  ].join('\n');
}

const settingsFor = ({ firstMs, longestMs, jitter, retries }: Shape): EventqSettings => ({
  allow_retry: true,
  allow_retry_back_off: true,
  allow_exponential_back_off: true,
  max_retry_attempts: retries,
  retry_delay: firstMs,
  max_retry_delay: longestMs,
  retry_jitter_ratio: jitter * 100,
});

export const eventqSqs: DialectDefinition<'eventq-sqs', EventqSettings> = {
  name: 'eventq-sqs',
  schema,
  plan: (settings) => planEventq(settings, 'sqs'),
  form: formOf('eventq on SQS', true),
  codeOf: (settings) => codeOf(settings, 'SQS'),
  settingsFor,
};

export const eventqRabbitmq: DialectDefinition<'eventq-rabbitmq', EventqSettings> = {
  name: 'eventq-rabbitmq',
  schema,
  plan: (settings) => planEventq(settings, 'rabbitmq'),
  form: formOf('eventq on RabbitMQ', false),
  codeOf: (settings) => codeOf(settings, 'RabbitMQ'),
  settingsFor,
};
