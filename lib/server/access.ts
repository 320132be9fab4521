import { hash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { problem } from '../contract/problem';
import { type Config, isLoopback } from './config';
import { PEER_HEADER } from './headers';

export interface User {
  name: string;
  role: 'operator' | 'viewer';
}

export interface HeaderReader {
  get(name: string): string | null;
}

const MOST_WRONG_PASSWORDS = 10;
const THROTTLE_MS = 60_000;
const CHALLENGE = { 'www-authenticate': 'Basic realm="Retryboard", charset="UTF-8"' };

const digestOf = (text: string) => hash('sha256', text, 'buffer');
const hostnameOf = (host: string) => host.replace(/:\d+$/, '').toLowerCase();
const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

export function addressList(entries: string[]): BlockList {
  const list = new BlockList();
  for (const entry of entries) {
    const [address = '', bits] = entry.split('/');
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, /^\d+$/.test(bits) ? Number(bits) : NaN, familyOf(address));
  }
  return list;
}

/** Decides who a request is from, and whether it may be answered. */
export class Access {
  private readonly proxies: BlockList;
  private readonly passwords: { role: User['role']; digest: Buffer }[];
  private readonly failures = new LRUCache<string, number>({ max: 50_000, ttl: THROTTLE_MS });

  constructor(
    private readonly config: Config,
    private readonly onWrongPassword: (user: string, address: string) => void,
  ) {
    this.proxies = addressList(config.trustedProxies);
    const given = [
      ['operator', config.password],
      ['viewer', config.viewerPassword],
    ] as const;
    this.passwords = given.flatMap(([role, password]) =>
      password ? { role, digest: digestOf(password) } : [],
    );
  }

  /** Stops DNS rebinding: a foreign page reaching this server under a name of its own. */
  checkHost(headers: HeaderReader): void {
    const { host, allowedHosts, authHeader } = this.config;
    const name = hostnameOf(headers.get('host') ?? '');
    if (isLoopback(name) || name === host.toLowerCase() || allowedHosts.includes(name)) return;
    if (!isLoopback(host)) {
      // An address cannot be rebound, and a rebound page has no credentials.
      const needsLogin = this.passwords.length > 0 || authHeader !== undefined;
      if (isIP(name.replace(/^\[|\]$/g, '')) || (needsLogin && allowedHosts.length === 0)) return;
    }
    throw problem(
      403,
      'foreign-host',
      'This host name is not allowed. Start Retryboard with --allowed-host to allow it.',
    );
  }

  /** Browsers say where a request comes from; scripts say nothing, and are let through. */
  checkSameSite(headers: HeaderReader): void {
    const [site, origin] = [headers.get('sec-fetch-site'), headers.get('origin')];
    const originHost = origin && URL.canParse(origin) ? new URL(origin).host : '';
    const isOwnOrigin =
      origin === null ||
      originHost === headers.get('host') ||
      this.config.allowedHosts.includes(hostnameOf(originHost));
    if (site ? site === 'same-origin' || site === 'none' : isOwnOrigin) return;
    throw problem(403, 'cross-site', 'Requests from another site are refused.');
  }

  identify(headers: HeaderReader): User {
    const { authHeader, operators } = this.config;
    const peer = headers.get(PEER_HEADER) ?? '';
    const isFromProxy = isIP(peer) !== 0 && this.proxies.check(peer, familyOf(peer));

    const named = authHeader && isFromProxy && headers.get(authHeader)?.trim();
    if (named) {
      return {
        name: named.slice(0, 200),
        role: operators.length === 0 || operators.includes(named) ? 'operator' : 'viewer',
      };
    }
    if (this.passwords.length > 0) {
      const forwarded = isFromProxy && headers.get('x-forwarded-for')?.split(',').at(-1)?.trim();
      return this.logIn(headers.get('authorization'), forwarded || peer);
    }
    if (authHeader) throw problem(401, 'unauthenticated', 'Open Retryboard through its sign-on proxy.');
    return { name: 'anonymous', role: 'operator' };
  }

  /** Why this user cannot change anything, or null. */
  restrictionOn(user: User): { code: string; detail: string } | null {
    if (this.config.readOnly)
      return { code: 'read-only', detail: 'Retryboard was started with --read-only.' };
    return user.role === 'viewer' ? { code: 'forbidden', detail: 'You are signed in as a viewer.' } : null;
  }

  private logIn(authorization: string | null, address: string): User {
    const encoded = /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (!encoded)
      throw problem(
        401,
        'unauthenticated',
        'Give any user name and the password, with HTTP Basic.',
        CHALLENGE,
      );
    const failures = this.failures.get(address) ?? 0;
    if (failures >= MOST_WRONG_PASSWORDS) {
      const seconds = String(Math.ceil(this.failures.getRemainingTTL(address) / 1000));
      throw problem(429, 'too-many-logins', `Too many wrong passwords. Try again in ${seconds} s.`, {
        'retry-after': seconds,
      });
    }

    const [, user = '', password = ''] =
      /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
    const name = user.slice(0, 200) || 'anonymous';
    const digest = digestOf(password);
    const [match] = this.passwords.filter((known) => timingSafeEqual(known.digest, digest));
    if (match) return { name, role: match.role };

    this.failures.set(address, failures + 1);
    this.onWrongPassword(name, address);
    throw problem(401, 'unauthenticated', 'The password is wrong.', CHALLENGE);
  }
}
