import { rubyAssignments } from '../code';
import type { DialectDefinition } from '../definition';
import { formOf } from './form';
import { planEventq } from './plan';
import { schema } from './schema';
import type { EventqSettings } from './settings';

function codeOf({ dlq, ...settings }: EventqSettings): string {
  const dlqLine = dlq ? '@dlq = DeadLetterQueue.new # your dead-letter queue' : '@dlq = nil';
  return [
    '# In the initialize method of your EventQ::Queue',
    ...rubyAssignments(settings),
    ...(dlq === undefined ? [] : [dlqLine]),
  ].join('\n');
}

export const eventqSqs: DialectDefinition<'eventq-sqs', EventqSettings> = {
  name: 'eventq-sqs',
  schema,
  plan: (settings) => planEventq(settings, 'sqs'),
  form: formOf('eventq on SQS', true),
  codeOf,
};

export const eventqRabbitmq: DialectDefinition<'eventq-rabbitmq', EventqSettings> = {
  name: 'eventq-rabbitmq',
  schema,
  plan: (settings) => planEventq(settings, 'rabbitmq'),
  form: formOf('eventq on RabbitMQ', false),
  codeOf,
};
