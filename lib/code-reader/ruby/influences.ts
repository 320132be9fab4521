// What could change a class's retries without the paste showing how.
import { Unknown } from '../finding';
import { type Call, Module } from './values';

/** The libraries' own modules, and common ones that have no say in retries. */
const KNOWN_MODULES =
  /^(Resque::Plugins::|Sidekiq::(Job|Worker|Status|IterableJob|Throttled)|ActiveJob::|Active(Support|Model)::|Action(View|Dispatch)::|NewRelic::|Sentry::|T::|(Object|Comparable|Enumerable|Forwardable|Singleton|HTTParty|EventQ::Queue)$)/;

/** Calls that the readers understand, or that have no say in retries. */
const KNOWN_CALLS = new RegExp(
  `^(${[
    'sidekiq_(options|retry_in|retries_exhausted|throttle)',
    'retry_on|discard_on|rescue_from|retry_jitter=',
    'retry_criteria_check|(try_again|give_up)_callback',
    'queue_as|queue_with_priority|queue_(adapter|name)=|priority=|log_arguments=|enqueue_after_transaction_commit=',
    '(before|after|around)_(enqueue|perform|discard)|limits_concurrency',
    'private|public|protected|private_(constant|class_method)|attr_(reader|writer|accessor)|delegate|def_delegators?',
    'require|require_relative|require_dependency|sig|puts|logger|name|rand|perform_(async|later|in|at)|set',
    'included|class_methods',
  ].join('|')})$`,
);

export const callsOf = (module: Module): Call[] => module.lineage.flatMap(({ calls }) => calls);

export const mixinsOf = ({ lineage }: Module): Module[] => [
  ...new Set(
    lineage.flatMap((each) => [...each.included, ...each.extended].flatMap(({ mixedIn }) => mixedIn)),
  ),
];

function doubtsAboutCall({ name, args: [module], line, doubt }: Call): Unknown[] {
  if (name !== 'include' && name !== 'extend')
    return KNOWN_CALLS.test(name)
      ? []
      : [new Unknown(line, `${name} is not defined in this paste, and may change the retries.`)];
  if (!(module instanceof Module))
    return /^“Rails\.application”/.test(module instanceof Unknown ? module.message : '')
      ? []
      : [new Unknown(line, `What this line ${name}s is not known.`)];
  if (doubt) return [doubt];
  return module.isDefined || KNOWN_MODULES.test(module.name)
    ? []
    : [new Unknown(line, `${module.name} is not in this paste, and may change the retries.`)];
}

/** `calls` are those of its class body that could matter. */
export function influencesOn(module: Module, calls = callsOf(module), harmlessParent?: string): Unknown[] {
  const { lineage } = module;
  const [root = module, child = root] = lineage;
  const isParentUnknown = !root.isDefined && !KNOWN_MODULES.test(root.name) && root.name !== harmlessParent;
  return [
    ...(root.parent instanceof Unknown ? [root.parent] : []),
    ...(isParentUnknown
      ? [
          new Unknown(
            child.line,
            `${child.name} inherits from ${root.name}, which is not in this paste. Paste it above.`,
          ),
        ]
      : []),
    ...[...calls, ...mixinsOf(module).flatMap((mixin) => (mixin.isDefined ? mixin.calls : []))].flatMap(
      doubtsAboutCall,
    ),
  ];
}
