import * as prism from '@ruby/prism/src/nodes.js';
import { Unknown } from '../finding';
import { hashMethod, type Invocation, isEqual, listMethod, newArray } from './collections';
import { foreignModule, runHook } from './definitions';
import type { Evaluator } from './evaluator';
import { numberMethod } from './numbers';
import { lineOf } from './parse';
import {
  Code,
  doubtIn,
  Hash,
  Instance,
  known,
  List,
  Module,
  Numeric,
  Range,
  type Scope,
  type Value,
} from './values';

/** The libraries call these blocks later, if at all. */
const KEEPS_ITS_BLOCK = /^(sidekiq_retry_in|included|class_methods)$/;

export function evaluateCall(ruby: Evaluator, node: prism.CallNode, scope: Scope): Value {
  const receiver = node.receiver ? ruby.evaluate(node.receiver, scope) : scope.self;
  const args = ruby.valuesOf(node.arguments_?.arguments_ ?? [], scope);
  const { block } = node;
  const given =
    block instanceof prism.BlockNode
      ? new Code(block, scope)
      : block
        ? ruby.evaluate(block.compactChildNodes()[0] ?? null, scope)
        : undefined;
  // In a fragment, `queue.retry_delay = 5` may be all that is seen of the queue.
  if (
    node.isVariableCall() &&
    scope.self === ruby.main &&
    !scope.method &&
    !ruby.main.instanceMethod(node.name) &&
    /queue$/.test(node.name)
  ) {
    const named = ruby.made.find((each) => !each.of && each.name === node.name);
    return (
      named ?? (ruby.made[ruby.made.push(new Instance(lineOf(node), undefined, node.name)) - 1] as Instance)
    );
  }
  return send(ruby, node, scope, receiver, node.name, args, given);
}

export function send(
  ruby: Evaluator,
  node: prism.Node,
  scope: Scope,
  self: Value,
  name: string,
  args: Value[],
  given?: Value,
): Value {
  const line = lineOf(node);
  const block: Invocation['block'] =
    given === undefined
      ? undefined
      : (...values) =>
          given instanceof Code
            ? ruby.invoke(given, values)
            : typeof given === 'string'
              ? send(ruby, node, scope, values[0] ?? null, given, [])
              : ruby.unknown(node);
  const call: Invocation = { name, args, block, budget: ruby.budget, doubt: ruby.doubt };
  const [first] = args;
  if (name === 'freeze') return self;
  if (name === 'tap' && block) return (block(self), self);
  if (/^(send|public_send|__send__)$/.test(name) && typeof first === 'string')
    return send(ruby, node, scope, self, first, args.slice(1), given);

  const result =
    self instanceof Instance ? objectMethod(ruby, self, call, line, given) : valueMethod(ruby, self, call);
  if (result !== undefined) return result;

  const unknown = doubtIn(self) ?? ruby.unknown(node, whyUnknown(self, name));
  if (self instanceof List || self instanceof Hash) self.doubt = unknown;
  if (self instanceof Instance)
    self.calls.push({ name, args, block: given, line, doubt: ruby.doubt, order: ruby.callCount++ });
  // It may be a retry setting, and no class has been told of it.
  else ruby.reached.delete(node);
  if (given instanceof Code && !KEEPS_ITS_BLOCK.test(name)) ruby.skip(given.node, scope);
  return self instanceof Numeric
    ? (args.map((arg) => doubtIn(known(arg, line))).find(Boolean) ?? unknown)
    : unknown;
}

function whyUnknown(self: Value, name: string): string {
  if (name === 'rand' || name === 'sample') return 'is random';
  if (name === '^') return 'is an exclusive or in Ruby, where a power is written **';
  if (!(self instanceof Module)) return 'cannot be followed';
  if (self.instanceMethod(name)) return 'is a method of the instances, and is called here on the class';
  return self.name === 'ENV' ? 'depends on the environment' : 'is not defined in this paste';
}

function valueMethod(ruby: Evaluator, self: Value, call: Invocation): Value | undefined {
  const { name, args, block } = call;
  if (self instanceof Unknown) return undefined;
  if (name === '!' || name === 'nil?') return self === null || (name === '!' && self === false);
  if (name === '==' || name === '!=') {
    const equal = isEqual(self, args[0] ?? null);
    return equal === undefined ? undefined : equal === (name === '==');
  }
  if (self instanceof Code) return /^(call|\[\])$/.test(name) ? ruby.invoke(self, args) : undefined;
  if (self instanceof Hash) return hashMethod(self, call);
  if (self instanceof List || self instanceof Range) return listMethod(self, call);
  if (typeof self === 'string' && name === 'to_i' && args.length === 0 && /^\d{1,15}$/.test(self))
    return new Numeric(Number(self));
  if (!(self instanceof Numeric)) return undefined;
  const result = numberMethod(self, name, args);
  return result instanceof Range && block ? listMethod(result, { ...call, name: 'each', args: [] }) : result;
}

function objectMethod(
  ruby: Evaluator,
  self: Instance,
  call: Invocation,
  line: number,
  given: Value | undefined,
): Value | undefined {
  const { name, args } = call;
  const [first, second = null] = args;
  const own = self instanceof Module ? self.classMethod(name) : self.of?.instanceMethod(name);
  const method = own ?? ruby.main.methods.get(name);
  if (method) return ruby.invoke(method, args, self);
  if (name === 'instance_variable_set' && typeof first === 'string')
    return ruby.setVariable(self, first, second, line);
  if (name === 'instance_variable_get' && typeof first === 'string')
    return self.variables.get(first)?.value ?? null;
  if (
    given instanceof Code &&
    (name === 'lambda' || name === 'proc' || (name === 'new' && self.name === 'Proc'))
  )
    return new Code(given.node, given.scope, name === 'lambda');
  if (self instanceof Module) return moduleMethod(ruby, self, call, line, given);
  // An object's accessors are taken to be plain ones.
  if (/^\w+=$/.test(name)) return ruby.setVariable(self, `@${name.slice(0, -1)}`, first ?? null, line);
  return args.length === 0 ? self.variables.get(`@${name}`)?.value : undefined;
}

function moduleMethod(
  ruby: Evaluator,
  self: Module,
  call: Invocation,
  line: number,
  given: Value | undefined,
): Value | undefined {
  const { name, args, block } = call;
  if (name === 'new') return self.name === 'Array' ? newArray(call) : instantiate(ruby, self, args, line);
  // resque-retry's reader of a variable that its worker sets.
  if (name === 'retry_attempt') return self.variables.get('@retry_attempt')?.value;
  if (self.name === 'Sidekiq' && /^configure_(server|client)$/.test(name) && block) return block(self);
  if (/^(class|module|instance)_(eval|exec)$/.test(name) && given instanceof Code)
    return ruby.invoke(
      given,
      name.endsWith('exec') ? args : [self],
      self,
      name.startsWith('instance') ? self.classMethods : self.methods,
    );
  if (name !== 'include' && name !== 'extend') return undefined;
  if (!args.every((arg) => arg instanceof Module)) return undefined;
  for (const mixin of args.toReversed()) {
    self.calls.push({ name, args: [mixin], line, doubt: ruby.doubt, order: ruby.callCount++ });
    mixIn(ruby, self, name, mixin);
  }
  return self;
}

const isConcern = ({ extended }: Module) => extended.some(({ name }) => name === 'ActiveSupport::Concern');

function mixIn(ruby: Evaluator, self: Module, how: 'include' | 'extend', module: Module): void {
  if (how === 'extend') {
    // The one plugin includes the other.
    if (module.name === 'Resque::Plugins::ExponentialBackoff' && module.included.length === 0)
      module.included.push(foreignModule(ruby, 'Resque::Plugins::Retry', module.line));
    self.extended.push(module);
    return runHook(ruby, module, 'extended', self);
  }
  const isNew = !self.lineage.some(({ included }) => included.includes(module));
  self.included.push(module);
  if (isConcern(module) && !isConcern(self) && isNew) {
    for (const dependency of module.included.filter(isConcern)) mixIn(ruby, self, how, dependency);
    const classMethods = module.constants.get('ClassMethods');
    if (classMethods instanceof Module) self.extended.push(classMethods);
    for (const { name, block } of module.calls) {
      if (!(block instanceof Code) || name !== 'class_methods') continue;
      const holder = Object.assign(new Module(module.line, undefined, module.name), { isDefined: true });
      ruby.invoke(block, [], holder, holder.methods);
      self.extended.push(holder);
    }
    for (const { name, block } of module.calls)
      if (block instanceof Code && name === 'included') ruby.invoke(block, [self], self, self.methods);
  }
  runHook(ruby, module, 'included', self);
}

export function instantiate(ruby: Evaluator, of: Module, args: Value[], line: number): Instance {
  const instance = new Instance(line, of);
  ruby.made.push(instance);
  const initialize = of.instanceMethod('initialize');
  if (initialize) ruby.invoke(initialize, args, instance);
  return instance;
}

export function evaluateSuper(
  ruby: Evaluator,
  node: prism.SuperNode | prism.ForwardingSuperNode,
  scope: Scope,
): Value {
  const { self, method } = scope;
  const args =
    node instanceof prism.SuperNode
      ? ruby.valuesOf(node.arguments_?.arguments_ ?? [], scope)
      : [...scope.locals.values()];
  const parent = method?.owner?.parent;
  if (method && self instanceof Instance) {
    const inherited =
      parent instanceof Module
        ? self instanceof Module
          ? parent.classMethod(method.name)
          : parent.instanceMethod(method.name)
        : undefined;
    // A module that stands between the two might answer first.
    if (inherited && !(self instanceof Module && method.owner?.extended.length))
      return ruby.invoke(inherited, args, self);
    if (method.name === 'initialize') {
      // A library's own sets its defaults, over whatever was set before.
      self.variables.clear();
      self.calls.push({
        name: 'super',
        args,
        line: lineOf(node),
        doubt: ruby.doubt,
        order: ruby.callCount++,
      });
    }
  }
  return ruby.unknown(node, 'calls a method that is not in this paste');
}
