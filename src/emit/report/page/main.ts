/** The report's page: picks a function and a pass, and keeps the panels in step. */
import type { FunctionHistory, ReportData, Step } from '../data.ts';
import { button, byId, counted, element } from './dom.ts';
import { GraphView } from './graph.ts';
import { Listing } from './listing.ts';
import { placeRemarks } from './placing.ts';
import { drawRemark } from './remarks.ts';
import { alignVersions, blocksOf, lineOf, type Row } from './rows.ts';

/** Stands where a pass's index would, for the comparison of the input with the output. */
const WHOLE_PIPELINE = -1;

class Page {
  private readonly picker = byId<HTMLSelectElement>('functions');
  private readonly listing: Listing;
  private readonly graph: GraphView;
  private step!: Step;
  private rows: Row[] = [];
  private side: 'before' | 'after' = 'after';

  constructor(private readonly data: ReportData) {
    this.listing = new Listing(byId('listing'), {
      cursorMoved: (row) => this.graph.follow((row[this.side] ?? lineOf(row)).block),
      status: (text) => byId('status').replaceChildren(text),
    });
    this.graph = new GraphView(byId('graph'), (block) => this.listing.goToBlock(block, this.side));
    for (const { name, versions, steps } of data.functions) {
      const refuted = steps.some(({ verdict }) => verdict?.kind === 'refuted') ? ', refuted' : '';
      const changes = versions.length > 1 ? counted(versions.length - 1, 'change') : 'unchanged';
      this.picker.append(new Option(`${name}  (${changes}${refuted})`));
    }
    this.picker.addEventListener('change', () => this.goTo(this.picker.selectedIndex));
    byId('next-remark').addEventListener('click', () => this.listing.goToRemark(1));
    byId('graph-side').addEventListener('click', () => this.flipGraph());
    byId('graph-width').addEventListener('click', flipWidth);
    byId('theme').addEventListener('click', flipTheme);
    addEventListener('keydown', (event) => this.onKey(event));
    addEventListener('hashchange', () => this.followAddress());
    this.followAddress();
  }

  private get history(): FunctionHistory {
    return this.data.functions[this.picker.selectedIndex];
  }

  /** The address holds the function's name and the pass's position, so a view can be linked to. */
  private followAddress(): void {
    const { functions, passes } = this.data;
    const address = new URLSearchParams(location.hash.slice(1));
    const named = functions.findIndex(({ name }) => name === address.get('function'));
    const refuted = functions.findIndex(({ steps }) => steps.some(({ verdict }) => verdict?.kind === 'refuted'));
    const changed = functions.findIndex(({ versions }) => versions.length > 1);
    const pass = Number(address.get('pass') ?? Number.NaN) - 1;
    const valid = Number.isInteger(pass) && pass >= WHOLE_PIPELINE && pass < passes.length;
    this.goTo([named, refuted, changed, 0].find((index) => index >= 0) as number, valid ? pass : undefined);
  }

  private goTo(functionIndex: number, chosenPass?: number): void {
    this.picker.selectedIndex = functionIndex;
    const { history } = this;
    const { name, steps, versions } = history;
    const types = new Map(history.types);
    const first = steps.find(({ verdict }) => verdict?.kind === 'refuted') ?? steps.find(changes) ?? steps[0];
    this.step = stepAt(history, chosenPass ?? first?.pass ?? WHOLE_PIPELINE);
    window.history.replaceState(null, '', `#${new URLSearchParams({ function: name, pass: `${this.step.pass + 1}` })}`);

    const [before, after] = [versions[this.step.before], versions[this.step.after]];
    this.rows = alignVersions(blocksOf(history, before), blocksOf(history, after));
    const unplaced = placeRemarks(this.rows, this.step.remarks, types);
    const { verdict } = this.step;
    const verdicts = verdict ? [element('pre', `verdict ${verdict.kind}`, verdict.text)] : [];
    byId('notes').replaceChildren(element('h2', '', before.signature), ...verdicts, ...unplaced.map(drawRemark));
    byId('before').replaceChildren(`Before: ${counted(before.statementCount, 'statement')}`);
    const outcome = after.blocks.length === 0 ? 'removed' : counted(after.statementCount, 'statement');
    byId('after').replaceChildren(
      `After ${this.nameOf(this.step.pass)}: ${changes(this.step) ? outcome : 'no change'}`,
    );
    byId('next-remark').hidden = unplaced.length === this.step.remarks.length;
    this.listing.show(this.rows, types);
    byId('code').scrollTop = 0;
    this.drawPasses();
    this.drawGraph();
  }

  private nameOf(pass: number): string {
    return pass === WHOLE_PIPELINE ? 'all passes' : this.data.passes[pass];
  }

  private drawPasses(): void {
    const list = byId('passes');
    const hadFocus = list.contains(document.activeElement);
    const items = [WHOLE_PIPELINE, ...this.data.passes.keys()].map((pass) => this.drawPass(stepAt(this.history, pass)));
    list.replaceChildren(...items);
    const current = items[this.step.pass + 1];
    current.scrollIntoView({ block: 'nearest' });
    if (hadFocus) current.focus();
  }

  private drawPass(step: Step): HTMLElement {
    const { pass, remarks, verdict } = step;
    const { versions } = this.history;
    const growth = versions[step.after].statementCount - versions[step.before].statementCount;
    const facts = [
      changes(step) && `${growth > 0 ? '+' : growth < 0 ? '\u2212' : '\u00b1'}${Math.abs(growth)}`,
      remarks.length > 0 && counted(remarks.length, 'remark'),
    ];
    const summary = element('small', '', facts.filter(Boolean).join(', '));
    if (verdict) summary.append(', ', element('span', `verdict ${verdict.kind}`, verdict.kind));
    const choose = (): void => this.goTo(this.picker.selectedIndex, pass);
    const item = button(changes(step) ? 'changed' : '', choose, element('span', '', this.nameOf(pass)), summary);
    item.ariaCurrent = pass === this.step.pass ? 'step' : null;
    return item;
  }

  private drawGraph(): void {
    const { history, side } = this;
    const changed = this.rows.flatMap((row) => (row.changed ? (row[side]?.block ?? []) : []));
    byId('graph-side').replaceChildren(side);
    byId('graph').className = side;
    this.graph.show(blocksOf(history, history.versions[this.step[side]]), new Set(changed));
  }

  private flipGraph(): void {
    this.side = this.side === 'after' ? 'before' : 'after';
    this.drawGraph();
  }

  /** Passes that neither changed the function nor remarked on it are stepped over. */
  private stepPass(direction: 1 | -1): void {
    const stops = [WHOLE_PIPELINE, ...this.history.steps.map(({ pass }) => pass)];
    const { pass } = this.step;
    const next = direction > 0 ? stops.find((stop) => stop > pass) : stops.findLast((stop) => stop < pass);
    if (next !== undefined) this.goTo(this.picker.selectedIndex, next);
  }

  private stepFunction(direction: 1 | -1): void {
    const { length } = this.data.functions;
    this.goTo((this.picker.selectedIndex + direction + length) % length);
  }

  private onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target === this.picker) {
      if (event.key === 'Escape') byId('listing').focus({ preventScroll: true });
      return;
    }
    const { listing } = this;
    const actions: Partial<Record<string, () => void>> = {
      f: () => this.picker.focus(),
      ']': () => this.stepFunction(1),
      '[': () => this.stepFunction(-1),
      j: () => this.stepPass(1),
      k: () => this.stepPass(-1),
      ArrowDown: () => listing.moveBy(1),
      ArrowUp: () => listing.moveBy(-1),
      ArrowRight: () => listing.lightBeside(1),
      ArrowLeft: () => listing.lightBeside(-1),
      c: () => listing.goToChange(1),
      C: () => listing.goToChange(-1),
      r: () => listing.goToRemark(1),
      R: () => listing.goToRemark(-1),
      u: () => listing.goToMention(1),
      U: () => listing.goToMention(-1),
      d: () => listing.goToDefinition(),
      Escape: () => listing.light(undefined),
      g: () => this.flipGraph(),
      w: flipWidth,
      t: flipTheme,
    };
    const scrollsGraph = event.target === byId('graph') && event.key.startsWith('Arrow');
    if (!actions[event.key] || scrollsGraph) return;
    event.preventDefault();
    actions[event.key]?.();
  }
}

function changes({ before, after }: Step): boolean {
  return before !== after;
}

function stepAt({ steps, versions }: FunctionHistory, pass: number): Step {
  if (pass === WHOLE_PIPELINE) return { pass, before: 0, after: versions.length - 1, remarks: [] };
  const latest = steps.findLast((step) => step.pass <= pass);
  const version = latest?.after ?? 0;
  return latest?.pass === pass ? latest : { pass, before: version, after: version, remarks: [] };
}

function flipWidth(): void {
  byId('graph-width').ariaPressed = String(document.body.classList.toggle('wide-graph'));
}

function flipTheme(): void {
  const { style } = document.documentElement;
  const dark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = dark ? 'light' : 'dark';
}

const data: ReportData = JSON.parse(byId('data').textContent);
document.title = `${data.title} - optc`;
byId('title').replaceChildren(data.title);
if (data.functions.length > 0) new Page(data);
else byId('notes').replaceChildren(element('h2', '', 'The input defines no functions.'));
