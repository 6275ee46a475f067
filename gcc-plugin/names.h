// C lets one name mean different things in different scopes; a listing has only two scopes.
#pragma once

#include "gcc.h"

// The name that the source gave a declaration, or an empty string.
inline string sourceName(tree decl) { return DECL_NAME(decl) ? IDENTIFIER_POINTER(DECL_NAME(decl)) : ""; }

inline bool isNameCharacter(unsigned char c) { return ISALNUM(c) || c == '_' || c == '$' || c >= 0x80; }

// Whether the reader takes the text as one name. A dot may come only before a digit or in a clone's suffix.
inline bool isName(const string &text) {
  if (text.empty() || ISDIGIT(text[0]) || text[0] == '.' || text.back() == '.') return false;
  return std::all_of(text.begin(), text.end(), [](char c) { return isNameCharacter(c) || c == '.'; });
}

// Words that are free in C but have a meaning in a listing.
inline bool isReserved(const string &name) {
  static const std::unordered_set<string> words = {
      "MEM",      "PHI",      "BIT_FIELD_REF", "VIEW_CONVERT_EXPR", "MIN_EXPR", "MAX_EXPR",      "ABS_EXPR",
      "ABSU_EXPR", "CLOBBER", "REALPART_EXPR", "IMAGPART_EXPR",     "Inf",      "Nan",           "complex",
      "vector",   "sizetype", "ssizetype",     "bitsizetype",       "bool",     "restrict",      "inline",
      "asm",      "typeof",   "FILE",          "va_list",           "NULL"};
  return words.count(name) || (name.size() > 2 && name.compare(name.size() - 2, 2, "_t") == 0);
}

// Hands out each name once: `x`, then `x.1`, `x.2`.
class NameScope {
public:
  void reserve(const string &name) { taken.insert(name); }
  bool has(const string &name) const { return taken.count(name); }

  string claim(const string &wanted, const char *separator = ".") {
    string stem = wanted.substr(std::min(wanted.find_first_not_of("*."), wanted.size()));
    if (!isName(stem)) stem = "D";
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
