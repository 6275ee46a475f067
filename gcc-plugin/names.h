// C lets one name mean different things in different scopes; a listing has only two scopes.
#pragma once

#include "gcc.h"

// The name that the source gave a declaration, or an empty string.
inline string sourceName(tree decl) { return DECL_NAME(decl) ? IDENTIFIER_POINTER(DECL_NAME(decl)) : ""; }

// Without the suffix that GCC gives a clone.
inline string plainName(tree decl) { return sourceName(decl).substr(0, sourceName(decl).find('.')); }

inline bool isNameCharacter(unsigned char c) { return ISALNUM(c) || c == '_' || c == '$' || c >= 0x80; }

inline bool startsWith(const string &text, const string &start, size_t at = 0) {
  return text.compare(at, start.size(), start) == 0;
}

// The reader lets a dot continue a name only before a digit, or before the suffix that GCC gives a clone.
inline bool continuesName(const string &text, size_t dot) {
  for (string suffix : {".", ".part.", ".isra.", ".constprop.", ".cold."})
    if (startsWith(text, suffix, dot) && ISDIGIT(text[dot + suffix.size()])) return true;
  return false;
}

// The nearest thing to `wanted` that the reader takes as one name. GCC's dumps call an unnamed variable `D`.
inline string readableName(const string &wanted) {
  string name = wanted.substr(std::min(wanted.find_first_not_of("*.0123456789"), wanted.size()));
  for (size_t at = 0; at < name.size(); at++)
    if (!isNameCharacter(name[at]) && !continuesName(name, at)) name[at] = '_';
  return name.empty() ? "D" : name;
}

// Words that are free in C but have a meaning in a listing.
inline bool isReserved(const string &name) {
  static const std::unordered_set<string> words = {
      "MEM",          "PHI",     "BIT_FIELD_REF", "CLOBBER", "Inf",      "Nan",       "complex",
      "vector",       "atomic",  "restrict",      "inline",  "asm",      "typeof",    "bool",
      "FILE",         "va_list", "NULL",          "size_t",  "sizetype", "ssizetype", "bitsizetype",
      "sbitsizetype", "ssize_t", "ptrdiff_t",     "off_t",   "time_t",   "clock_t",   "wchar_t"};
  bool isIntegerType = (startsWith(name, "int") || startsWith(name, "uint")) && startsWith(name, "_t", name.size() - 2);
  bool isTreeCode = name.size() > 5 && startsWith(name, "_EXPR", name.size() - 5);
  return isIntegerType || isTreeCode || words.count(name);
}

// Hands out each name once: `x`, then `x.1`, `x.2`.
class NameScope {
public:
  void reserve(const string &name) { taken.insert(name); }
  bool has(const string &name) const { return taken.count(name); }

  string claim(const string &wanted, const char *separator = ".") {
    string stem = readableName(wanted);
    if (stem == wanted && !isReserved(stem) && taken.insert(stem).second) return stem;
    for (unsigned &suffix = lastSuffix[stem];;) {
      string name = stem + separator + to_string(++suffix);
      if (taken.insert(name).second) return name;
    }
  }

private:
  std::unordered_set<string> taken;
  std::unordered_map<string, unsigned> lastSuffix;
};
