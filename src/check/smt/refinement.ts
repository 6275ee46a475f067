/** The rule that makes a pass correct, as one formula over two runs on the same inputs. */
import { unaddressedGlobals } from '../../analysis/private-globals.ts';
import type { Parameter } from '../../ir/module.ts';
import { fitsRegister } from '../../ir/types.ts';
import type { Version } from '../versions.ts';
import type { BitVectors } from './bit-vectors.ts';
import { isScalar, type Passed } from './calls.ts';
import { Frame } from './frame.ts';
import { Context, Machine, type Settings, type Span } from './machine.ts';
import type { Incoming } from './objects.ts';
import { constantIn, subterms, type Term } from './terms.ts';

/** The most bytes that are compared one by one, before the solver is left to do it. */
const MAX_LISTED_BYTES = 256;

export class Refinement {
  readonly context: Context;
  readonly terms: BitVectors;
  readonly args: readonly Passed[];
  readonly original: Machine;
  readonly changed: Machine;
  /** The original is defined, and stays within the bound on its loops. */
  readonly admissible: Term;
  /** The changed function breaks the rule. */
  private readonly failure: Term;

  constructor(
    readonly before: Version,
    after: Version,
    loopBound: number,
    settings: Settings,
  ) {
    this.context = new Context(before.module.abi, settings);
    this.terms = this.context.terms;
    this.changed = new Machine(this.context);
    this.original = new Machine(this.context, this.changed);
    this.args = before.fn.parameters.map((parameter, at) => this.argumentFor(parameter, at));
    // A pass may move a loop's test, so the changed function may go round once more.
    const actual = new Frame(this.changed, after.fn, after.module, loopBound + 1).run(this.args);
    const expected = new Frame(this.original, before.fn, before.module, loopBound).run(this.args);
    const unaddressed = new Set(Array.from(unaddressedGlobals(before.module), ({ name }) => name));
    for (const object of this.context.objects.all)
      if (object.kind === 'global' && unaddressed.has(object.name)) this.original.keepPointersFrom(object);

    const { terms, original, changed } = this;
    const restrictions = new Set(this.restrictions(original, before));
    const newRestrictions = this.restrictions(changed, after).filter((holds) => !restrictions.has(holds));
    this.admissible = terms.all([
      ...original.faults.map(({ guard, condition }) => terms.not(terms.and(guard, condition))),
      ...original.overruns.map((overrun) => terms.not(overrun)),
      ...this.mappedAccesses(),
      ...restrictions,
    ]);
    this.failure = terms.any([
      ...this.newFaults(),
      ...newRestrictions.map((holds) => terms.not(holds)),
      ...changed.overruns,
      terms.not(terms.equal(original.state.world, changed.state.world)),
      terms.and(original.state.running, terms.or(this.resultsDiffer(expected, actual), this.memoriesDiffer())),
      this.writesNewByte(),
      this.touchesNewByte(),
    ]);
  }

  get bounded(): boolean {
    return this.original.overruns.some((overrun) => overrun !== this.terms.false);
  }

  /** Holds for just those inputs that show the change to be wrong. */
  counterexamples(...preferences: Term[]): Term {
    return this.laidOut(this.terms.and(this.admissible, this.failure, ...preferences));
  }

  laidOut(formula: Term): Term {
    return this.terms.and(formula, this.context.objects.layoutFor(formula));
  }

  /** The original's accesses through pointers whose objects are not known. */
  get indirectAccesses(): Span[] {
    return [...this.original.reads, ...this.original.writes].filter(isIndirect);
  }

  private argumentFor({ value: { type } }: Parameter, at: number): Passed {
    const { terms } = this;
    const name = `argument${at}`;
    if (!fitsRegister(type))
      return { size: this.original.size(type.size), at: (offset) => terms.symbol(name, 8, [offset]) };
    const term = terms.symbol(name, type.bits);
    return type.kind === 'pointer' ? { term, origin: { kind: 'incoming', address: term } } : { term };
  }

  private mappedAccesses(): Term[] {
    const { terms } = this;
    return this.indirectAccesses.flatMap(({ guard, pointer, size }) => {
      const count = constantIn(size);
      return count ? [terms.or(terms.not(guard), this.context.objects.isMappable(pointer.term, count))] : [];
    });
  }

  /** A byte that is reached through a `restrict` parameter, and is written, is reached in no other way. */
  private restrictions({ reads, writes, reader }: Machine, { fn }: Version): Term[] {
    const { terms } = this;
    const restricted = new Set(
      this.args.map((argument, at) => fn.parameters[at].restrict && isScalar(argument) && argument.origin),
    );
    const excludes = ({ pointer: { origin } }: Span, { pointer: { origin: other } }: Span): boolean => {
      if (!origin || !restricted.has(origin) || other === origin) return false;
      return other ? other.kind !== 'local' : !reader.escaped.has(origin);
    };
    const accesses = [...reads, ...writes];
    return writes.flatMap((write) => {
      terms.spend(accesses.length >> 4);
      const others = accesses.filter((other) => excludes(write, other) || excludes(other, write));
      return others.map((other) => terms.not(terms.and(write.guard, other.guard, this.overlap(write, other))));
    });
  }

  private overlap(a: Span, b: Span): Term {
    const { terms } = this;
    const startsIn = (x: Span, y: Span): Term =>
      terms.and(this.covers({ ...y, guard: terms.true }, x.pointer.term), terms.not(terms.isZero(x.size)));
    return terms.or(startsIn(a, b), startsIn(b, a));
  }

  private newFaults(): Term[] {
    const { terms } = this;
    const known = new Map<Term, Term[]>();
    for (const { guard, condition } of this.original.faults)
      known.set(condition, [...(known.get(condition) ?? []), guard]);
    return this.changed.faults
      .filter(({ guard, condition }) => !known.get(condition)?.some((wider) => terms.entails(guard, wider)))
      .map(({ guard, condition }) => terms.and(guard, condition));
  }

  private resultsDiffer(expected: Passed | undefined, actual: Passed | undefined): Term {
    const { terms } = this;
    if (!expected || !actual) return terms.false;
    const [a, b] = [expected, actual].map((result) => (isScalar(result) ? result.term : this.original.digest(result)));
    return terms.not(terms.equal(a, b));
  }

  private memoriesDiffer(): Term {
    const { terms } = this;
    const { probe } = this.context;
    if (this.leaveSameBytes()) return terms.false;
    const origin: Incoming = { kind: 'incoming', address: probe };
    const [a, b] = [this.original, this.changed].map(({ reader, state }) =>
      reader.read(state.memory, { term: probe, origin }),
    );
    return terms.and(terms.not(terms.equal(a, b)), this.probeOutlivesCall());
  }

  /** Memory can differ only where one version writes, and there the two often leave the very same terms. */
  private leaveSameBytes(): boolean {
    const { original, changed } = this;
    const spans = [...original.writes, ...changed.writes].filter(({ pointer }) => pointer.origin?.kind !== 'local');
    const total = spans.reduce((sum, span) => sum + lengthOf(span), 0);
    if (total > MAX_LISTED_BYTES) return false;
    return spans.every((span) =>
      this.addressesIn(span).every((term) => {
        const [a, b] = [original, changed].map(({ reader, state }) =>
          reader.read(state.memory, { ...span.pointer, term }),
        );
        return a === b;
      }),
    );
  }

  private addressesIn(span: Span): Term[] {
    return Array.from({ length: lengthOf(span) }, (_, at) => this.terms.add(span.pointer.term, at));
  }

  private writesNewByte(): Term {
    const shared = this.changed.writes.filter(({ pointer }) => pointer.origin?.kind !== 'local');
    const added = this.spansBeyond(shared, this.original.writable);
    return this.terms.and(this.probedBeyond(added, this.original.writable), this.probeOutlivesCall());
  }

  /**
   * Outside the objects that it names, only the bytes that the original touches are known to exist. Any call may free or
   * allocate them, so the original must touch them between the same two calls.
   */
  private touchesNewByte(): Term {
    const { terms, original, changed } = this;
    const { objects, probe } = this.context;
    const touched = [...original.reads, ...original.writable];
    const accesses = [...changed.reads, ...changed.writes].filter(isIndirect);
    const faults = [...new Set(accesses.map(({ epoch }) => epoch))].map((epoch) => {
      const existing = touched.map((span) => ({
        ...span,
        guard: terms.and(span.guard, terms.equal(span.epoch, epoch)),
      }));
      const added = this.spansBeyond(
        accesses.filter((span) => span.epoch === epoch),
        existing,
      );
      const named = subterms(added.map(({ pointer }) => pointer.term)).flatMap((term) => objects.holding(term) ?? []);
      return terms.and(
        this.probedBeyond(added, existing),
        ...named.map((object) => terms.not(objects.contains(object, probe))),
      );
    });
    return terms.any(faults);
  }

  /** Leaves out the spans that are visibly allowed. */
  private spansBeyond(spans: readonly Span[], allowed: readonly Span[]): Span[] {
    const { terms } = this;
    return spans.filter((span) => {
      terms.spend(allowed.length >> 4);
      const { guard, pointer, size } = span;
      const alike = allowed.filter(
        (other) => other.pointer.origin === pointer.origin && terms.entails(guard, other.guard),
      );
      if (alike.some((other) => other.pointer.term === pointer.term && other.size === size)) return false;
      if (lengthOf(span) * (alike.length + 1) > MAX_LISTED_BYTES) return true;
      const holds = (other: Span, address: Term): boolean =>
        terms.less(terms.subtract(address, other.pointer.term), other.size, false) === terms.true;
      return !this.addressesIn(span).every((address) => alike.some((other) => holds(other, address)));
    });
  }

  private probedBeyond(spans: readonly Span[], allowed: readonly Span[]): Term {
    const { terms } = this;
    if (spans.length === 0) return terms.false;
    const probed = (list: readonly Span[]): Term =>
      terms.any(list.map((span) => this.covers(span, this.context.probe)));
    return terms.and(probed(spans), terms.not(probed(allowed)));
  }

  private covers({ guard, pointer, size }: Span, address: Term): Term {
    return this.terms.and(guard, this.original.reader.isBelow(this.terms.subtract(address, pointer.term), size));
  }

  private probeOutlivesCall(): Term {
    const { objects, probe } = this.context;
    const escaped = [...this.original.reader.escaped.keys(), ...this.changed.reader.escaped.keys()];
    return this.terms.all(
      escaped.flatMap((origin) => (origin.kind === 'local' ? [this.terms.not(objects.contains(origin, probe))] : [])),
    );
  }
}

function lengthOf({ size }: Span): number {
  return Number(constantIn(size) ?? Infinity);
}

function isIndirect({ pointer: { origin } }: Span): boolean {
  return !origin || origin.kind === 'incoming' || origin.size === undefined;
}
