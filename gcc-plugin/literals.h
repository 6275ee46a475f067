// Numbers and strings, spelled so that they read back exactly.
#pragma once

#include "types.h"

inline string quote(const string &bytes) {
  string text = "\"";
  for (unsigned char c : bytes) {
    char octal[5];
    if (c == '"' || c == '\\') text += {'\\', char(c)};
    else if (c == '\n') text += "\\n";
    else if (c == '\t') text += "\\t";
    else if (ISPRINT(c)) text += c;
    else text.append(octal, snprintf(octal, sizeof octal, "\\%03o", c));
  }
  return text + "\"";
}

// All the bytes of the array that a STRING_CST stands for.
inline string stringBytes(tree literal) {
  string bytes(TREE_STRING_POINTER(literal), TREE_STRING_LENGTH(literal));
  if (HOST_WIDE_INT size = int_size_in_bytes(TREE_TYPE(literal)); size >= 0) bytes.resize(size);
  return bytes;
}

inline bool isWideString(tree literal) { return int_size_in_bytes(TREE_TYPE(TREE_TYPE(literal))) > 1; }

// A string as an object of its own.
inline string stringObject(tree literal) {
  string bytes = stringBytes(literal);
  if (!bytes.empty() && bytes.back() == 0) bytes.pop_back();
  return quote(bytes);
}

// A string as the contents of an array, whose remainder is zero.
inline string stringContents(tree literal) {
  string bytes = stringBytes(literal);
  return quote(bytes.substr(0, bytes.find_last_not_of('\0') + 1));
}

inline string decimal(tree constant) {
  if (tree_fits_shwi_p(constant)) return to_string(tree_to_shwi(constant));
  // GCC prints an integer past 64 bits in hexadecimal.
  bool negative = tree_int_cst_sgn(constant) < 0;
  widest_int rest = wi::abs(wi::to_widest(constant));
  string digits;
  for (; rest != 0; rest = wi::udiv_trunc(rest, 10)) digits.insert(0, 1, '0' + wi::umod_trunc(rest, 10).to_uhwi());
  return (negative ? "-" : "") + digits;
}

// A NaN with its sign, and with its fraction unless that is the quiet bit alone.
inline string nanText(tree constant) {
  unsigned bits = TYPE_PRECISION(TREE_TYPE(constant));
  auto word = tree_to_uhwi(fold_unary(VIEW_CONVERT_EXPR, build_nonstandard_integer_type(bits, true), constant));
  auto quiet = HOST_WIDE_INT_1U << (bits == 32 ? 22 : 51), fraction = word & (2 * quiet - 1);
  char text[24];
  snprintf(text, sizeof text, "(" HOST_WIDE_INT_PRINT_HEX ")", fraction);
  return string(word >> (bits - 1) ? "-" : "") + "Nan" + (fraction == quiet ? "" : text);
}

// The fewest digits that give back the same double, which also holds any float exactly.
inline string shortestReal(tree constant) {
  const REAL_VALUE_TYPE *real = TREE_REAL_CST_PTR(constant);
  if (real_isnan(real))
    return string("_Literal (") + (TYPE_PRECISION(TREE_TYPE(constant)) == 32 ? "float) " : "double) ") +
           nanText(constant);
  if (real_isinf(real)) return real_isneg(real) ? "-Inf" : "Inf";
  char text[64];
  real_to_hexadecimal(text, real, sizeof text, 0, true);
  double value = strtod(text, nullptr);
  for (int digits = 1; digits <= 16; digits++) {
    snprintf(text, sizeof text, "%.*e", digits, value);
    double read = strtod(text, nullptr);
    if (TYPE_PRECISION(TREE_TYPE(constant)) == 32 ? float(read) == value : read == value) break;
  }
  return text;
}

inline bool isNumber(tree value) { return TREE_CODE(value) == INTEGER_CST || TREE_CODE(value) == REAL_CST; }

// A number whose type the context gives.
inline string number(tree constant) {
  if (!isScalar(TREE_TYPE(constant))) throw Unsupported{describeType(TREE_TYPE(constant))};
  if (TREE_CODE(constant) == REAL_CST) return shortestReal(constant);
  return decimal(constant) + (isPointer(TREE_TYPE(constant)) ? "B" : "");
}

// A number that says its own type.
inline string typedNumber(tree constant, Types &types) {
  tree type = TREE_TYPE(constant);
  string text = number(constant);
  unsigned bits = TYPE_PRECISION(type);
  if (isPointer(type)) return text;
  if (TREE_CODE(type) == REAL_TYPE) {
    if (real_isfinite(TREE_REAL_CST_PTR(constant))) return text + (bits == 32 ? "f" : "");
    if (real_isnan(TREE_REAL_CST_PTR(constant))) return text;
  } else if ((bits == 32 || bits == 64) && (TYPE_UNSIGNED(type) || !wi::only_sign_bit_p(wi::to_wide(constant)))) {
    return text + (TYPE_UNSIGNED(type) ? "U" : "") + (bits == 32 ? "" : POINTER_SIZE == 64 ? "L" : "LL");
  }
  return "_Literal (" + types.declare(type) + ") " + text;
}
