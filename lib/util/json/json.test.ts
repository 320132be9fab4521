import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatJson } from './format';
import { DEFAULT_SECRET_KEYS, Masker } from '../secrets/masker';
import { memberText } from './scan';

const masker = new Masker(DEFAULT_SECRET_KEYS);

test('formatting keeps numbers as stored', () => {
  expect(formatJson('[9007199254740993,10.0,{}]')).toBe('[\n  9007199254740993,\n  10.0,\n  {}\n]');
  expect(formatJson('{"broken')).toBe('{"broken');
});

test('formatting and member lookup agree with JSON.stringify on any value', () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.jsonValue(), (before, args) => {
      expect(formatJson(JSON.stringify(args))).toBe(JSON.stringify(args, null, 2));
      expect(memberText(JSON.stringify({ before, args, after: 'args' }), 'args')).toBe(JSON.stringify(args));
    }),
    { seed: 3, numRuns: 300 },
  );
});

test.each([
  ['[{"password":"hunter2","n":10.0}]', '[{"password":"[masked]","n":10.0}]'],
  [
    '{"a":{"X-Api-Key" : {"b":[1]}},"accessToken":5}',
    '{"a":{"X-Api-Key" : "[masked]"},"accessToken":"[masked]"}',
  ],
  [String.raw`{"pass\u0077ord":"hunter2"}`, String.raw`{"pass\u0077ord":"[masked]"}`],
  [String.raw`["{\"secret\":\"hunter2\"}"]`, String.raw`["{\"secret\":\"[masked]\"}"]`],
  ['["https://example.test/?token=hunter2&a=1"]', '["https://example.test/?token=[masked]&a=1"]'],
  ['{"class":"A","args":[{"password":"hunt', '{"class":"A","args":[{"password":"[masked]"'],
  ['["reset your password"]', '["reset your password"]'],
])('masks %s', (stored, shown) => {
  expect(masker.json(stored).text).toBe(shown);
});

test('an error that repeats a secret does not show it', () => {
  const { secrets } = masker.json('{"authorization":"Bearer abc123","token":{"old":"def456"}}');
  expect(masker.text('abc123 and def456 were refused', secrets)).toBe('[masked] and [masked] were refused');
  expect(masker.text('bad {"password"=>"x y"}')).toBe('bad {"password"=>"[masked]"}');
  expect(masker.text('TokenError: expired')).toBe('TokenError: expired');
});

test('the words are configurable', () => {
  expect(new Masker(['ssn']).json('{"ssn":1,"token":2}').text).toBe('{"ssn":"[masked]","token":2}');
  expect(new Masker([]).json('{"token":2}').text).toBe('{"token":2}');
});
