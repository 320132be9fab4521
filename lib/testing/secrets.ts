// Generates jobs that carry a secret, in the places and notations in which real jobs do.
import fc from 'fast-check';

/** Every planted secret has this at both ends, so that half of one shows as plainly as a whole one. */
export const MARK = 'Zq7';

const key = fc.constantFrom(
  'password',
  'Password',
  'accessToken',
  'X-Api-Key',
  'client_secret',
  'PRIVATE_KEY',
);
const between = (unit) => fc.string({ unit, maxLength: 6 }).map((middle) => `${MARK}a${middle}b${MARK}`);
const plainSecret = between(fc.constantFrom(...'abcXYZ019_-'));
const anySecret = between(fc.constantFrom(...'ab1 "\'\\/&=%+#{}[],:\né🔑'));

const inJson = fc.constantFrom(
  (name, secret) => ({ [name]: secret }),
  (name, secret) => ({ user: { id: 1, [name]: [secret] } }),
  (name, secret) => ({ [name]: { old: secret.slice(0, 4), new: secret } }),
  (name, secret) => JSON.stringify({ [name]: secret }),
  (name, secret) => ({ body: JSON.stringify([{ inner: JSON.stringify({ [name]: secret }) }]) }),
  (name, secret) => ({ [name]: secret, copy: `was ${secret}` }),
);

const inText = fc.constantFrom(
  (name, secret) => `https://example.com/hook?${name}=${secret}&page=2`,
  (name, secret) => `[api] GET /v1?${name}=${secret}`,
  (name, secret) => `${name}: ${secret}`,
  (name, secret) => `{"${name}"=>"${secret}"}`,
  (name, secret) => `{ ${name}: '${secret}' }`,
  (name, secret) => `<${name}>${secret}</${name}>`,
  (name, secret) => `deploy --${name} ${secret}`,
  (_, secret) => `Authorization: Token ${secret}`,
  (_, secret) => `postgres://user:${secret}@db/app`,
);

const escaped = (secret) => JSON.stringify(secret).slice(1, -1);
const echo = fc.constantFrom(
  (secret) => secret,
  escaped,
  (secret) => escaped(escaped(secret)),
  encodeURIComponent,
  (secret) => new URLSearchParams({ a: secret }).toString().slice(2),
);

const echoed = (secret, place) =>
  fc.tuple(key, secret, place, echo).map(([name, value, put, repeat]) => ({
    args: [7, put(name, value)],
    error: `refused ${repeat(value)} twice`,
  }));

export const jobWithSecret = fc.oneof(
  echoed(anySecret, inJson),
  echoed(plainSecret, inText),
  fc
    .tuple(key, plainSecret, inText)
    .map(([name, value, put]) => ({ args: [7], error: `sent ${put(name, value)}` })),
);
