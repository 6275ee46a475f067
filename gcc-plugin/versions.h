// All that differs between GCC 11 and 16.
#pragma once

#include "gcc.h"

#if GCCPLUGIN_VERSION_MAJOR < 11
#error "optc needs GCC 11 or later"
#endif

// GCC's own check also compares the configuration, which holds paths that change when a compiler is moved.
inline bool wasBuiltFor(const plugin_gcc_version *running) {
  return strcmp(running->basever, gcc_version.basever) == 0 && strcmp(running->datestamp, gcc_version.datestamp) == 0;
}

// Whether a clobber ends the life of its object, and not only that of the contents.
inline bool endsLife(tree clobber) {
#if GCCPLUGIN_VERSION_MAJOR >= 14
  return CLOBBER_KIND(clobber) == CLOBBER_STORAGE_END;
#elif GCCPLUGIN_VERSION_MAJOR >= 12
  return CLOBBER_KIND(clobber) == CLOBBER_EOL;
#else
  return TREE_CLOBBER_P(clobber);
#endif
}

inline tree endOfLife(tree type) {
#if GCCPLUGIN_VERSION_MAJOR >= 14
  return build_clobber(type, CLOBBER_STORAGE_END);
#elif GCCPLUGIN_VERSION_MAJOR >= 12
  return build_clobber(type, CLOBBER_EOL);
#else
  return build_clobber(type);
#endif
}

inline void neverWarnUninitialized(tree variable) {
#if GCCPLUGIN_VERSION_MAJOR >= 12
  suppress_warning(variable, OPT_Wuninitialized);
#else
  TREE_NO_WARNING(variable) = true;
#endif
}

// The run of bytes that one element of an initializer stands for, or an empty string for an ordinary element.
inline string rawBytes([[maybe_unused]] tree element) {
#if GCCPLUGIN_VERSION_MAJOR >= 15
  if (TREE_CODE(element) == RAW_DATA_CST) return string(RAW_DATA_POINTER(element), RAW_DATA_LENGTH(element));
#endif
  return "";
}

inline bool isBitInt([[maybe_unused]] tree type) {
#if GCCPLUGIN_VERSION_MAJOR >= 14
  return TREE_CODE(type) == BITINT_TYPE;
#else
  return false;
#endif
}

inline bool isBasicAsm(const gasm *statement) {
#if GCCPLUGIN_VERSION_MAJOR >= 15
  return gimple_asm_basic_p(statement);
#else
  return gimple_asm_input_p(statement);
#endif
}

// What `.CLZ` or `.CTZ` gives for zero. From GCC 14 on a second operand says so, and without one it is undefined.
inline int countAtZero([[maybe_unused]] internal_fn function, tree type) {
  int value = TYPE_PRECISION(type);
#if GCCPLUGIN_VERSION_MAJOR < 14
  [[maybe_unused]] scalar_int_mode mode = SCALAR_INT_TYPE_MODE(type);
  int own = value;
  if (function == IFN_CLZ ? CLZ_DEFINED_VALUE_AT_ZERO(mode, own) : CTZ_DEFINED_VALUE_AT_ZERO(mode, own)) value = own;
#endif
  return value;
}

// The text of an `asm` outside any function.
inline string fileScopeAsm(asm_node *node) {
  return TREE_CODE(node->asm_str) == STRING_CST ? TREE_STRING_POINTER(node->asm_str) : "";
}

inline asm_node *nextAsm(asm_node *node) { return static_cast<asm_node *>(node->next); }
