/** The report's page: picks a function and a pass, and keeps the panels in step. */
import type { ReportData, Step } from '../data.ts';
import { unpack } from '../packing.ts';
import { addressOf, type View, viewInAddress } from './address.ts';
import { button, byId, counted, element } from './dom.ts';
import { GraphView } from './graph.ts';
import { Listing } from './listing.ts';
import { Picker } from './picker.ts';
import { placeRemarks } from './placing.ts';
import { drawRemark } from './remarks.ts';
import { alignVersions, lineOf, linesOf, type Row } from './rows.ts';
import { SourceView } from './source.ts';
import { changes, Versions, WHOLE_PIPELINE } from './versions.ts';

/** The most remarks that are drawn above the listing. */
const MAX_UNPLACED = 200;

class Page {
  private readonly picker: Picker;
  private readonly listing: Listing;
  private readonly source: SourceView;
  private readonly graph: GraphView;
  private index = -1;
  private versions!: Versions;
  private step!: Step;
  /** The pass that the reader asked for, which stays when the function changes. */
  private chosenPass: number | undefined;
  private rows: Row[] = [];
  private side: 'before' | 'after' = 'after';
  /** Unpacking a function takes a moment, and what is asked for meanwhile waits its turn. */
  private queue: Promise<void> = Promise.resolve();

  constructor(private readonly data: ReportData) {
    this.picker = new Picker(data.functions, (index) => this.inTurn(() => this.goTo({ index, pass: this.chosenPass })));
    this.source = new SourceView(data.files, data.title, (place) => this.listing.goToPlace(place));
    this.listing = new Listing(byId('listing'), this.source, {
      cursorMoved: (row) => this.graph.follow((row[this.side] ?? lineOf(row)).block),
      status: (text) => byId('status').replaceChildren(text),
    });
    this.graph = new GraphView(byId('graph'), (block) => this.listing.goToBlock(block, this.side));
    byId('notes').addEventListener('click', ({ target }) => this.listing.followLink(target as HTMLElement));
    byId('next-remark').addEventListener('click', () => this.listing.goToRemark(1));
    byId('graph-side').addEventListener('click', () => this.flipGraph());
    byId('graph-width').addEventListener('click', flipWidth);
    byId('theme').addEventListener('click', flipTheme);
    addEventListener('keydown', (event) => this.onKey(event));
    addEventListener('hashchange', () => this.followAddress());
    this.followAddress();
  }

  private inTurn(action: () => void | Promise<void>): void {
    const queue = this.queue.then(action).catch(reportError);
    this.queue = queue;
    document.body.ariaBusy = 'true';
    void queue.then(() => {
      if (this.queue === queue) document.body.ariaBusy = null;
    });
  }

  private get address(): string {
    return addressOf(this.data.functions[this.index].name, this.step.pass);
  }

  /** An address that leads nowhere stays as it is, so that it can be corrected. */
  private followAddress(): void {
    const view = viewInAddress(this.data);
    this.inTurn(async () => {
      await this.show(view);
      if (view.problems?.length === 0) history.replaceState(null, '', this.address);
    });
  }

  private async goTo(view: View): Promise<void> {
    await this.show(view);
    if (location.hash !== this.address) history.pushState(null, '', this.address);
  }

  private async show({ index, pass, problems = [] }: View): Promise<void> {
    const { functions, passes } = this.data;
    if (index !== this.index) this.versions = new Versions(await unpack(functions[index].history), passes);
    const { versions } = this;
    this.index = index;
    this.chosenPass = pass;
    this.step = versions.stepAt(pass ?? versions.firstOfInterest);
    this.rows = alignVersions(versions.blocksOf(this.step.before), versions.blocksOf(this.step.after));
    this.picker.show(index);
    this.source.show(
      this.rows.flatMap((row) => linesOf(row).map(({ place }) => place)),
      versions.history.start,
    );
    this.drawHeadings(problems);
    this.listing.show(this.rows, versions.names);
    byId('code').scrollTop = 0;
    this.drawPasses();
    this.drawGraph();
  }

  private drawHeadings(problems: readonly string[]): void {
    const { step, versions } = this;
    const [before, after] = [step.before, step.after].map((version) => versions.history.versions[version]);
    const unplaced = placeRemarks(this.rows, step.remarks);
    const notices = [
      ...problems,
      versions.explainAbsence(step),
      unplaced.length > MAX_UNPLACED &&
        `${counted(unplaced.length - MAX_UNPLACED, 'more remark')} can be seen with --remarks.`,
    ];
    byId('notes').replaceChildren(
      element('h2', '', before.signature),
      ...notices.flatMap((text) => (text ? element('p', 'notice', text) : [])),
      ...(step.verdict ? [element('pre', `verdict ${step.verdict.kind}`, step.verdict.text)] : []),
      ...unplaced
        .slice(0, MAX_UNPLACED)
        .map((remark) =>
          drawRemark(remark, versions.names, remark.place ? this.source.nameOf(remark.place) : undefined),
        ),
    );
    byId('before').replaceChildren(`Before: ${counted(before.statementCount, 'statement')}`);
    const outcome = after.statementCount === 0 ? 'removed' : counted(after.statementCount, 'statement');
    byId('after').replaceChildren(`After ${this.nameOf(step.pass)}: ${changes(step) ? outcome : 'no change'}`);
    byId('next-remark').hidden = unplaced.length === step.remarks.length;
  }

  private nameOf(pass: number): string {
    return pass === WHOLE_PIPELINE ? 'all passes' : this.data.passes[pass];
  }

  private drawPasses(): void {
    const list = byId('passes');
    const hadFocus = list.contains(document.activeElement);
    const items = [WHOLE_PIPELINE, ...this.data.passes.keys()].map((pass) => this.drawPass(this.versions.stepAt(pass)));
    list.replaceChildren(...items);
    const current = items[this.step.pass + 1];
    current.scrollIntoView({ block: 'nearest' });
    if (hadFocus) current.focus();
  }

  private drawPass(step: Step): HTMLElement {
    const { pass, remarks, verdict } = step;
    const { versions } = this.versions.history;
    const growth = versions[step.after].statementCount - versions[step.before].statementCount;
    const facts = [
      changes(step) && `${growth > 0 ? '+' : growth < 0 ? '\u2212' : '\u00b1'}${Math.abs(growth)}`,
      remarks.length > 0 && counted(remarks.length, 'remark'),
    ];
    const summary = element('small', '', facts.filter(Boolean).join(', '));
    if (verdict) summary.append(', ', element('span', `verdict ${verdict.kind}`, verdict.kind));
    const choose = (): void => this.inTurn(() => this.goTo({ index: this.index, pass }));
    const item = button(changes(step) ? 'changed' : '', choose, element('span', '', this.nameOf(pass)), summary);
    item.ariaCurrent = pass === this.step.pass ? 'step' : null;
    return item;
  }

  private drawGraph(): void {
    const { side } = this;
    const changed = this.rows.flatMap((row) => (row.changed ? (row[side]?.block ?? []) : []));
    byId('graph-side').replaceChildren(side);
    byId('graph').className = side;
    this.graph.show(this.versions.blocksOf(this.step[side]), new Set(changed));
  }

  private flipGraph(): void {
    this.side = this.side === 'after' ? 'before' : 'after';
    this.drawGraph();
  }

  /** Passes that neither changed the function nor remarked on it are stepped over. */
  private async stepPass(direction: 1 | -1): Promise<void> {
    const stops = [WHOLE_PIPELINE, ...this.versions.history.steps.map(({ pass }) => pass)];
    const { pass } = this.step;
    const next = direction > 0 ? stops.find((stop) => stop > pass) : stops.findLast((stop) => stop < pass);
    if (next !== undefined) await this.goTo({ index: this.index, pass: next });
  }

  private stepFunction(direction: 1 | -1): Promise<void> {
    const { length } = this.data.functions;
    return this.goTo({ index: (this.index + direction + length) % length, pass: this.chosenPass });
  }

  private onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === 'f') {
      // What is typed next must reach the picker, so this cannot wait its turn.
      event.preventDefault();
      this.picker.focus();
      return;
    }
    const { listing } = this;
    const actions: Partial<Record<string, () => void | Promise<void>>> = {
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
    const action = actions[event.key];
    const isForPanel = byId('side').contains(event.target as Node) && event.key.startsWith('Arrow');
    if (!action || isForPanel) return;
    event.preventDefault();
    this.inTurn(action);
  }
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
