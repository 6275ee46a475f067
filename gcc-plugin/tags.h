// Spells what GCC's alias sets say of an access, as a tag. src/ir/tags.ts says when two tags conflict.
#pragma once

#include "versions.h"

class Tags {
public:
  bool wanted = false;

  // Empty for an access that may alias anything.
  string noteFor(tree reference) {
    if (!wanted || !flag_strict_aliasing || !(DECL_P(reference) || REFERENCE_CLASS_P(reference))) return "";
    string type = typeOf(reference), member = memberOf(reference, !type.empty());
    if (type.empty() && member.empty()) return "";
    return " [tag " + (type.empty() ? "char" : type) + member + "]";
  }

private:
  std::unordered_map<string, int> stems;
  std::unordered_map<alias_set_type, string> names;

  // The sets of complex numbers and aggregates hold others, and that of `void *` those of all pointers.
  string typeOf(tree reference) {
    tree type = TREE_TYPE(reference);
    alias_set_type set = get_alias_set(reference);
    if (VECTOR_TYPE_P(type)) type = TREE_TYPE(type);
    if (set <= 0 || set != get_alias_set(type)) return "";
    if (POINTER_TYPE_P(type)) return "pointer";
    return INTEGRAL_TYPE_P(type) || SCALAR_FLOAT_TYPE_P(type) ? nameOf(type) : "";
  }

  // An array counts as one member, unless it holds bytes, which programs use for anything.
  string memberOf(tree reference, bool isTyped) {
    tree member = reference;
    while (isTyped && TREE_CODE(member) == ARRAY_REF) member = TREE_OPERAND(member, 0);
    if (TREE_CODE(member) != COMPONENT_REF || !isPlainPath(member)) return "";
    tree field = TREE_OPERAND(member, 1), position = bit_position(field);
    // A field without a name may be one that GCC has made up to cover others.
    if (!DECL_NAME(field) || !tree_fits_uhwi_p(position) || TREE_CODE(TREE_TYPE(member)) == COMPLEX_TYPE) return "";
    return " " + nameOf(DECL_CONTEXT(field)) + "+" + to_string(tree_to_uhwi(position));
  }

  // Whether it goes only through structs and arrays, from an object that is accessed as what it is.
  static bool isPlainPath(tree reference) {
    for (; handled_component_p(reference); reference = TREE_OPERAND(reference, 0)) {
      if (TREE_CODE(reference) == ARRAY_REF) continue;
      tree record = TREE_TYPE(TREE_OPERAND(reference, 0));
      if (TREE_CODE(reference) != COMPONENT_REF || TREE_CODE(record) != RECORD_TYPE) return false;
      alias_set_type set = get_alias_set(record);
      if (set <= 0 || set != get_alias_set(DECL_CONTEXT(TREE_OPERAND(reference, 1)))) return false;
    }
    return get_alias_set(reference) == get_alias_set(TREE_TYPE(reference));
  }

  string nameOf(tree type) {
    string &name = names[get_alias_set(type)];
    if (!name.empty()) return name;
    tree identifier = TYPE_IDENTIFIER(TYPE_MAIN_VARIANT(type));
    string stem = identifier ? IDENTIFIER_POINTER(identifier) : "anon";
    // An unsigned type shares its set with the signed one.
    if (size_t at = stem.find("unsigned "); at != string::npos) stem.erase(at, strlen("unsigned "));
    for (char &letter : stem) letter = ISALNUM(letter) ? letter : '_';
    if (stem == "char" || stem == "pointer") stem += "_";
    int &uses = stems[stem];
    return name = uses++ == 0 ? stem : stem + "." + to_string(uses);
  }
};
