import type { DialectForm } from '../definition';

export const form: DialectForm = {
  title: 'sqs-retry',
  unit: 'seconds',
  settings: [
    {
      name: 'strategy',
      kind: 'choice',
      choices: ['exponential', 'linear', 'constant'],
      help: 'Double the wait, add the seed to it, or keep it.',
    },
    { name: 'seed_delay', kind: 'duration', help: 'The first wait.' },
    { name: 'max_attempts', kind: 'number', help: 'Runs in all, counting the first; 0 for ever.' },
  ],
  presets: {
    Exponential: { strategy: 'exponential', seed_delay: '5', max_attempts: '6' },
    Incremental: { strategy: 'linear', seed_delay: '30', max_attempts: '6' },
    Fixed: { strategy: 'constant', seed_delay: '60', max_attempts: '6' },
  },
};
