/** A pass's options. Parsing, printing, help and `--param` all derive from these declarations. */

export type OptionValue = number | boolean;

export interface Option<Value extends OptionValue = OptionValue> {
  readonly defaultValue: Value;
  readonly summary: string;
  /** GCC's name for it, which `--param` accepts. */
  readonly param?: string;
  readonly min?: number;
  readonly max?: number;
}

/** Keys are in camel case; pipeline strings spell `maxStores` as `max-stores`. */
export type Options = Readonly<Record<string, Option>>;

export type OptionValues<Declared extends Options> = {
  readonly [Key in keyof Declared]: Declared[Key]['defaultValue'];
};

/** A whole number, not below 0 unless `min` says otherwise. */
export function integer(
  defaultValue: number,
  summary: string,
  details: Pick<Option, 'param' | 'min' | 'max'> = {},
): Option<number> {
  return { defaultValue, summary, min: 0, ...details };
}

export function flag(defaultValue: boolean, summary: string, details: Pick<Option, 'param'> = {}): Option<boolean> {
  return { defaultValue, summary, ...details };
}
