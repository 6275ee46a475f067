/** What optc makes of each attribute of a function or a variable. One that is not listed is assumed to matter. */

export type Treatment =
  /** It only steers warnings, or promises what optc has no use for. Emitted C leaves it out. */
  | 'ignored'
  /** optc's own, which C has no spelling for. */
  | 'private'
  /** It describes the symbol or its calls. Emitted C keeps it, and a copy of the body does not need it. */
  | 'kept'
  /** It may bear on how the body is compiled. Emitted C keeps it, and the body is not copied into another function. */
  | 'binding';

const LISTED: Readonly<Record<Exclude<Treatment, 'binding'>, string>> = {
  ignored: `access artificial copy counted_by deprecated designated_init expected_throw fd_arg fd_arg_read fd_arg_write
    flatten format format_arg gnu_inline maybe_unused may_alias no_icf noclone nodiscard nonnull nonnull_if_nonzero
    nonstring null_terminated_string_arg reproducible returns_nonnull sentinel strict_flex_array tainted_args
    unavailable unsequenced unused warn_if_not_aligned warn_unused_result`,
  private: 'asm file_scope_asm holds interposable no_builtin unchanging unaddressed',
  kept: `alias aligned alloc_align alloc_size always_inline assume_aligned cold common const constructor destructor error
    externally_visible hot ifunc leaf malloc no_reorder nocommon noinit noplt noreturn nothrow persistent pure retain
    returns_twice section symver tls_model used visibility warning weak weakref`,
};

const TREATMENTS = new Map(
  Object.entries(LISTED).flatMap(([treatment, names]) =>
    names.split(/\s+/).map((name) => [name, treatment as Treatment]),
  ),
);

/** `section` in `section(".boot")`. */
export function attributeName(attribute: string): string {
  return attribute.split('(', 1)[0].trim();
}

export function treatmentOf(attribute: string): Treatment {
  return TREATMENTS.get(attributeName(attribute)) ?? 'binding';
}
