import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { RedisAddress } from './address';

export interface Secrets {
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer; rejectUnauthorized?: boolean };
  sentinelPassword?: string;
}

const soon = (attempt: number) => Math.min(attempt * 50, 500);

/** Clusters and Sentinels often name their nodes by IP address, while the certificate has the name that the user gave. */
function tlsFor(address: RedisAddress, given: Secrets['tls']): ConnectionOptions {
  const names = 'nodes' in address ? address.nodes.map(({ host }) => host) : [];
  return {
    ...given,
    checkServerIdentity: (host, certificate) =>
      isIP(host) && names.some((name) => !checkServerIdentity(name, certificate))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}

export function connect(
  address: RedisAddress,
  secrets: Secrets,
  more: Pick<RedisOptions, 'autoResubscribe' | 'keepAlive'> = {},
): Redis | Cluster {
  const tls = address.tls ? tlsFor(address, secrets.tls) : undefined;
  const common = {
    username: address.username,
    password: address.password,
    tls,
    family: address.family,
    protocol: 2,
    // A command that cannot be sent now must fail now, never run later by surprise.
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: 3000,
    socketTimeout: 10_000,
    disconnectTimeout: 200,
    // The ready check needs INFO, which restricted users lack.
    enableReadyCheck: false,
    disableClientInfo: true,
    ...more,
  } satisfies RedisOptions;
  const direct = { ...common, db: address.db, enableOfflineQueue: false, retryStrategy: soon };

  switch (address.topology) {
    case 'single':
      return new Redis({
        ...direct,
        ...address.node,
        tls: tls && { ...tls, servername: serverName(address.node.host) },
      });
    case 'socket':
      return new Redis({ ...direct, path: address.path });
    case 'sentinel':
      return new Redis({
        ...direct,
        sentinels: address.nodes,
        name: address.master,
        sentinelPassword: secrets.sentinelPassword,
        sentinelTLS: tls,
        enableTLSForSentinelMode: address.tls,
        sentinelRetryStrategy: soon,
        sentinelCommandTimeout: 1000,
        failoverDetector: true,
        reconnectOnError: (error) => error.message.includes('READONLY'),
      });
    case 'cluster':
      return new Cluster(address.nodes, {
        redisOptions: common,
        // ioredis would swap a host's name for its address before the certificate is checked against it.
        ...(tls && { dnsLookup: (host, done) => done(null, host) }),
        enableOfflineQueue: false,
        clusterRetryStrategy: soon,
        maxRedirections: 4,
      });
  }
}

/** Hosted Redis often routes by SNI, which may not carry an IP address. */
const serverName = (host: string) => (isIP(host) ? undefined : host);
