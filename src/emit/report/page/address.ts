/** The address holds a function's name and a pass's position or name, so that a view can be linked to. */
import type { ReportData } from '../data.ts';
import { WHOLE_PIPELINE } from './versions.ts';

export interface View {
  readonly index: number;
  /** Absent when the function's own first pass of interest will do. */
  readonly pass?: number;
  /** What the address asked for and the report does not have. */
  readonly problems?: readonly string[];
}

export function viewInAddress({ functions, passes }: ReportData): View {
  const address = new URLSearchParams(location.hash.slice(1));
  const [name, passText] = [address.get('function'), address.get('pass')];
  const named = functions.findIndex((fn) => fn.name === name);
  const index = [
    named,
    functions.findIndex(({ refuted }) => refuted),
    functions.findIndex(({ changed }) => changed),
    0,
  ].find((each) => each >= 0) as number;
  const byName = passes.findIndex((step) => step === passText || step.split(/[{,]/)[0] === passText);
  const position = /^\d+$/.test(passText ?? '') ? Number(passText) - 1 : byName >= 0 ? byName : passes.length;
  const pass = position >= WHOLE_PIPELINE && position < passes.length ? position : undefined;
  const problems = [
    ...(name !== null && named < 0
      ? [`This report has no function '${name}', so it shows ${functions[index].name}.`]
      : []),
    ...(passText !== null && pass === undefined ? [`This report has no pass '${passText}', so it shows another.`] : []),
  ];
  return { index, pass, problems };
}

export function addressOf(name: string, pass: number): string {
  return `#${new URLSearchParams({ function: name, pass: `${pass + 1}` })}`;
}
