export interface Node {
  host: string;
  port: number;
}

interface Login {
  username?: string;
  password?: string;
  db: number;
  tls: boolean;
  /** The address without credentials: the only form that may be shown or logged. */
  label: string;
}

export type RedisAddress = Login &
  (
    | { topology: 'single'; node: Node }
    | { topology: 'socket'; path: string }
    | { topology: 'sentinel'; nodes: Node[]; master: string }
    | { topology: 'cluster'; nodes: Node[] }
  );

// Messages never quote the input, as any part of a mistyped URL may be its password.
const invalid = (why: string) => new Error(`not a Redis address: ${why}`);

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function parseNode(text: string, defaultPort: number): Node {
  const [, bracketed, name, port = defaultPort] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text) ?? [];
  const host = bracketed ?? name;
  if (!host || Number(port) < 1 || Number(port) > 65_535)
    throw invalid('expected host:port, with a port from 1 to 65535');
  return { host, port: Number(port) };
}

function parseDatabase(text = ''): number {
  if (!/^\d{0,9}$/.test(text)) throw invalid('the database must be a number');
  return Number(text);
}

export function parseAddress(text: string): RedisAddress {
  const [, scheme = text.startsWith('/') ? 'unix' : 'redis', rest = ''] =
    /^(?:([a-z+]+):\/\/)?(.*)$/s.exec(text) ?? [];
  // The last @ ends the credentials, so a password works with or without percent-encoding.
  const credentialsEnd = text.startsWith('/') ? -1 : rest.lastIndexOf('@');
  const [, user = '', password = ''] =
    /^(?:([^:]*):)?(.*)$/s.exec(rest.slice(0, Math.max(0, credentialsEnd))) ?? [];
  const [location = '', query = ''] = rest.slice(credentialsEnd + 1).split('?');
  if (!/^(db=\d+)?$/.test(query)) throw invalid('the only option after ? is db');

  const login = (database?: string): Login => ({
    username: decode(user) || undefined,
    password: decode(password) || undefined,
    db: parseDatabase(query.slice('db='.length) || database),
    tls: scheme.startsWith('rediss'),
    label: `${scheme}://${location}`,
  });
  if (scheme === 'unix') return { ...login(), topology: 'socket', path: location };

  const [hosts = '', ...path] = location.split('/');
  const nodes = (defaultPort: number) => hosts.split(',').map((host) => parseNode(host, defaultPort));
  switch (scheme.replace(/^rediss/, 'redis')) {
    case 'redis':
      return { ...login(path.join('/')), topology: 'single', node: parseNode(hosts, 6379) };
    case 'redis+sentinel':
      if (!path[0])
        throw invalid('name the master after the Sentinels, as in redis+sentinel://host:26379/mymaster');
      return { ...login(path[1]), topology: 'sentinel', nodes: nodes(26_379), master: decode(path[0]) };
    case 'redis+cluster':
      if (login(path[0]).db !== 0) throw invalid('a cluster has only database 0');
      return { ...login(), topology: 'cluster', nodes: nodes(6379) };
    default:
      throw invalid('the scheme must be redis, rediss, unix, redis+sentinel or redis+cluster');
  }
}
