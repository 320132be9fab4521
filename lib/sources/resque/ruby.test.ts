// These need no Ruby. e2e/ruby/keys.ruby.ts compares the same rules with a real one.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dependsOnRuby, OTHER_RUBIES, RUBY_3_3, RUBY_3_4, rubyJoin } from './ruby';

test.each([
  ['[1,[2,[3,null]],"a b"]', '1-2-3--a b'],
  ['[10.0,1e20,1.5e-7,0.0001,9007199254740993]', '10.0-1.0e+20-1.5e-07-0.0001-9007199254740993'],
  ['[{"2":true,"1":[null,"#{x}\\n"]}]', '{"2"=>true, "1"=>[nil, "\\#{x}\\n"]}'],
  ['[]', ''],
])('%s is joined as Ruby joins it', (json, joined) => {
  expect(rubyJoin(json, RUBY_3_3)).toBe(joined);
  expect(rubyJoin(json, RUBY_3_4)).toBe(joined.replaceAll('=>', ' => '));
});

const RUBIES = [RUBY_3_3, RUBY_3_4, ...OTHER_RUBIES];
const anyRuby = fc.constantFrom(...RUBIES);
const anyArgs = fc.array(fc.jsonValue({ stringUnit: 'binary' }), { maxLength: 4 });
const check = (property) => fc.assert(property, { seed: 1, numRuns: 500 });

test('how the JSON was spaced and escaped makes no difference', () => {
  const escaped = (json) =>
    json.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  check(
    fc.property(anyArgs, anyRuby, (args, ruby) => {
      expect(rubyJoin(escaped(JSON.stringify(args, null, 1)), ruby)).toBe(
        rubyJoin(JSON.stringify(args), ruby),
      );
    }),
  );
});

test('a float is printed with a point, and reads back as the same number', () => {
  check(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (float) => {
      const printed = rubyJoin(`[${float.toExponential()}]`, RUBY_3_3);
      expect(printed).toMatch(/^-?\d+\.\d+(e[+-]\d{2,3})?$/);
      expect(Number(printed)).toBe(float + 0);
    }),
  );
});

test('where the Ruby is said not to matter, all print the same but for the arrow', () => {
  const plain = fc.oneof(fc.string(), fc.string({ unit: 'binary-ascii' }), fc.string({ unit: 'binary' }));
  check(
    fc.property(plain, anyRuby, (text, ruby) => {
      const json = JSON.stringify([{ text }, text]);
      const usual = ruby.version >= 3.4 ? RUBY_3_4 : RUBY_3_3;
      expect(dependsOnRuby(json) || rubyJoin(json, ruby) === rubyJoin(json, usual)).toBe(true);
    }),
  );
});
