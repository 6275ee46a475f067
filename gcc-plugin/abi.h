// Which of optc's ABIs GCC compiles for.
#pragma once

#include "listing.h"

// The name that docs/ir.md gives the data layout, judged by the types themselves so that `-m32` counts.
inline string abiName() {
#if defined(TARGET_80387)
  if (POINTER_SIZE == 32 && !TARGET_64BIT) return "i686";
  string name = "x86-64";
#elif defined(GCC_AARCH64_H)
  string name = "aarch64";
#elif defined(GCC_RISCV_H)
  string name = "riscv64";
#elif defined(RS6000_BTM_ALWAYS) || defined(TARGET_POWERPC64)
  string name = "powerpc64";
#else
  string name;
#endif
  if (name.empty() || POINTER_SIZE != 64 || TYPE_PRECISION(long_integer_type_node) != 64)
    throw Unsupported{"any data layout but those of x86-64, i686, aarch64, riscv64 and powerpc64"};
  if (bool(BYTES_BIG_ENDIAN) == (name == "powerpc64")) return name;
  return name + (BYTES_BIG_ENDIAN ? " big-endian" : " little-endian");
}

// The flag, if any, that makes calls or types differ from what the ABI's name says.
inline const char *departureFromAbi() {
  if (!flag_pcc_struct_return && POINTER_SIZE == 32) return "-freg-struct-return";
#if defined(TARGET_80387)
  if (TYPE_PRECISION(long_double_type_node) == 128) return "-mlong-double-128";
  if (TYPE_PRECISION(long_double_type_node) == 64) return "-mlong-double-64";
  if (TARGET_64BIT ? ix86_abi != SYSV_ABI : ix86_regparm != 0 || TARGET_RTD) return "-mabi=ms, -mregparm or -mrtd";
  if (!TARGET_64BIT && (TARGET_ALIGN_DOUBLE || TARGET_128BIT_LONG_DOUBLE))
    return "-malign-double or -m128bit-long-double";
#endif
  return flag_pcc_struct_return && POINTER_SIZE == 64 ? "-fpcc-struct-return" : nullptr;
}

inline string abiPragma() {
  if (const char *flag = departureFromAbi()) throw Unsupported{flag};
  return "#pragma optc abi " + abiName() + "\n";
}
