// The attributes that bear on meaning, linking or optimization. The others only steer GCC's warnings.
#pragma once

#include "literals.h"

inline string attributeList(const std::vector<string> &attributes) {
  return attributes.empty() ? "" : "__attribute__((" + join(attributes) + ")) ";
}

inline string unsupportedAttribute(const Unsupported &failure, expanded_location place) {
  return "unsupported(" + join({quote(failure.construct), quote(place.file ? place.file : ""), to_string(place.line)}) +
         ")";
}

inline void addAttribute(std::vector<string> &attributes, tree decl, const char *name) {
  tree attribute = lookup_attribute(name, DECL_ATTRIBUTES(decl));
  if (!attribute) return;
  std::vector<string> arguments;
  for (tree item = TREE_VALUE(attribute); item; item = TREE_CHAIN(item)) {
    tree value = TREE_VALUE(item);
    if (TREE_CODE(value) == STRING_CST) arguments.push_back(quote(TREE_STRING_POINTER(value)));
    else if (TREE_CODE(value) == INTEGER_CST) arguments.push_back(decimal(value));
  }
  attributes.push_back(name + (arguments.empty() ? "" : "(" + join(arguments) + ")"));
}

inline std::vector<string> linkageAttributes(tree decl) {
  std::vector<string> attributes;
  if (DECL_WEAK(decl) && TREE_PUBLIC(decl)) attributes.push_back("weak");
  // Passes do not see an alias as a use of its target.
  symtab_node *node = symtab_node::get(decl);
  if (DECL_PRESERVE_P(decl) || (node && node->has_aliases_p())) attributes.push_back("used");
  addAttribute(attributes, decl, "section");
  if (TREE_PUBLIC(decl) && DECL_VISIBILITY(decl) != VISIBILITY_DEFAULT)
    attributes.push_back(DECL_VISIBILITY(decl) == VISIBILITY_PROTECTED ? "visibility(\"protected\")"
                                                                       : "visibility(\"hidden\")");
  return attributes;
}

inline std::vector<string> functionAttributes(tree decl) {
  std::vector<string> attributes = linkageAttributes(decl);
  if (TREE_THIS_VOLATILE(decl)) attributes.push_back("noreturn");
  if (DECL_IS_RETURNS_TWICE(decl)) attributes.push_back("returns_twice");
  if (DECL_USER_ALIGN(decl)) attributes.push_back("aligned(" + to_string(DECL_ALIGN_UNIT(decl)) + ")");
  for (const char *name : {"noinline", "noipa", "always_inline", "constructor", "destructor", "target"})
    addAttribute(attributes, decl, name);
  if (!fndecl_built_in_p(decl))
    for (const char *name : {"const", "pure", "cold", "hot"}) addAttribute(attributes, decl, name);
  return attributes;
}

inline void addAlignment(std::vector<string> &attributes, tree variable) {
  tree type = TREE_TYPE(variable);
  // Without a request, an alignment above the type's is only GCC's preference.
  bool requested = DECL_USER_ALIGN(variable) || TYPE_USER_ALIGN(type) || !isScalar(strip_array_types(type));
  unsigned align = DECL_USER_ALIGN(variable) ? DECL_ALIGN_UNIT(variable) : TYPE_ALIGN_UNIT(type);
  if (requested && align != naturalAlignment(type)) attributes.push_back("aligned(" + to_string(align) + ")");
}

// A function type of the IR has no calling convention but the ABI's own.
inline void checkCallingConvention(tree type) {
  for (const char *name : {"ms_abi", "regparm", "stdcall", "fastcall", "thiscall", "sseregparm", "interrupt",
                           "no_caller_saved_registers"})
    if (lookup_attribute(name, TYPE_ATTRIBUTES(type))) throw Unsupported{string("calling convention ") + name};
}
