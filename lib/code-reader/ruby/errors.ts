// Which error classes are kinds of which, as far as a paste and Ruby's own library say.
import { Module, type Value } from './values';

const PARENTS: [child: RegExp, parent: string][] = [
  [/^Errno::/, 'SystemCallError'],
  [/^Net::(Open|Read|Write)Timeout$/, 'Timeout::Error'],
  [/^(Timeout::Error|FrozenError)$/, 'RuntimeError'],
  [/^(EOFError|IO::TimeoutError)$/, 'IOError'],
  [/^(KeyError|StopIteration)$/, 'IndexError'],
  [/^NoMethodError$/, 'NameError'],
  [/^FloatDomainError$/, 'RangeError'],
  [/^Socket::ResolutionError$/, 'SocketError'],
  [/^Net::SMTP(ServerBusy|\w+Error)$/, 'Net::ProtocolError'],
];

/** The names that gems give to the parents of their other errors. */
const GENERAL =
  /^(Errors?|Exception|Base\w*|(Client|Server|Service|Api|API|Http|HTTP|Connection|Request|TransactionRollback)Error|StatementInvalid)$/;

export const nameOf = (error: Value): string =>
  error instanceof Module ? error.name : typeof error === 'string' ? error : '…';

/** Its farthest known ancestor first, and itself last. */
function lineageOf(error: Value): string[] {
  const names = error instanceof Module ? error.lineage.map(({ name }) => name) : [nameOf(error)];
  for (let found; (found = PARENTS.find(([child]) => child.test(names[0] ?? '')));) names.unshift(found[1]);
  return names;
}

/** `likely` and `possibly` are for an error whose parent is in a gem, or elsewhere in the application. */
export function isKindOf(error: Value, other: Value): 'yes' | 'likely' | 'possibly' | 'no' {
  const [lineage, name] = [lineageOf(error), nameOf(other)];
  const [root = ''] = lineage;
  if ([...lineage, 'Exception', root === 'Exception' ? root : 'StandardError'].includes(name)) return 'yes';
  const isRootKnown =
    /^(Exception|StandardError)$/.test(root) || PARENTS.some(([, parent]) => parent === root);
  if (isRootKnown || (other instanceof Module && other.isDefined)) return 'no';
  const [gem, last = ''] = [name.split('::')[0], name.split('::').at(-1)];
  const isGeneral = GENERAL.test(last) || last === `${gem}Error`;
  return isGeneral && root.startsWith(`${gem}::`) ? 'likely' : 'possibly';
}
