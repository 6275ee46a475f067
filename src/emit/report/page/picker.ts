/** Picks a function by any part of its name. */
import type { ReportFunction } from '../data.ts';
import { byId, element, markOnly } from './dom.ts';

const MAX_LISTED = 300;

export class Picker {
  private readonly input = byId<HTMLInputElement>('function');
  private readonly list = byId('functions');
  private matches: number[] = [];
  private active = 0;
  private shown = 0;

  constructor(
    private readonly functions: readonly ReportFunction[],
    private readonly onChoose: (index: number) => void,
  ) {
    const { input, list } = this;
    input.addEventListener('focus', () => {
      input.value = '';
      this.filter();
    });
    input.addEventListener('blur', () => this.show(this.shown));
    input.addEventListener('input', () => this.filter());
    input.addEventListener('keydown', (event) => this.onKey(event));
    // A click would come after the blur that hides the list.
    list.addEventListener('mousedown', (event) => {
      event.preventDefault();
      const option = (event.target as HTMLElement).closest<HTMLElement>('[role=option]');
      if (option) this.choose(Number(option.dataset.at));
    });
  }

  focus(): void {
    this.input.focus();
  }

  show(index: number): void {
    this.shown = index;
    if (document.activeElement === this.input) return;
    const { name, summary } = this.functions[index];
    Object.assign(this.input, { value: `${name}  (${summary})`, placeholder: name, ariaExpanded: 'false' });
    this.list.hidden = true;
  }

  /** The name itself comes first, then those that start with the text. */
  private filter(): void {
    const text = this.input.value.trim().toLowerCase();
    const ranks = this.functions.map(({ name, summary }) => {
      const lower = name.toLowerCase();
      return [lower === text, lower.startsWith(text), lower.includes(text), summary.includes(text)].indexOf(true);
    });
    const all = [...ranks.keys()].filter((index) => ranks[index] >= 0).sort((a, b) => ranks[a] - ranks[b]);
    this.matches = all.slice(0, MAX_LISTED);
    const options = this.matches.map((index, at) => {
      const { name, summary } = this.functions[index];
      const option = element('div', '', element('span', '', name), element('small', '', summary));
      option.dataset.at = String(at);
      return Object.assign(option, { role: 'option', id: `function-${at}` });
    });
    const left = all.length - options.length;
    const note = all.length === 0 ? 'No function matches.' : left > 0 ? `${left} more; type to narrow the list.` : '';
    this.list.replaceChildren(...options, ...(note ? [element('p', '', note)] : []));
    this.list.hidden = false;
    this.input.ariaExpanded = 'true';
    this.activate(text === '' ? this.matches.indexOf(this.shown) : 0);
  }

  private activate(at: number): void {
    this.active = Math.max(0, Math.min(at, this.matches.length - 1));
    markOnly(this.list, 'active', `#function-${this.active}`);
    this.input.setAttribute('aria-activedescendant', `function-${this.active}`);
    this.list.querySelector('.active')?.scrollIntoView({ block: 'nearest' });
  }

  private choose(at: number): void {
    if (at >= this.matches.length) return;
    byId('listing').focus({ preventScroll: true });
    this.onChoose(this.matches[at]);
  }

  private onKey(event: KeyboardEvent): void {
    event.stopPropagation();
    if (event.key === 'Enter') this.choose(this.active);
    else if (event.key === 'Escape') byId('listing').focus({ preventScroll: true });
    else if (event.key === 'ArrowDown') this.activate(this.active + 1);
    else if (event.key === 'ArrowUp') this.activate(this.active - 1);
    else return;
    event.preventDefault();
  }
}
