// Attributes, and what GCC's flags and pragmas have left on a declaration in their place.
#pragma once

#include "literals.h"

inline string attributeList(const std::vector<string> &attributes) {
  return attributes.empty() ? "" : "__attribute__((" + join(attributes) + ")) ";
}

inline string unsupportedAttribute(const Unsupported &failure, expanded_location place) {
  return "unsupported(" + join({quote(failure.construct), quote(place.file ? place.file : ""), to_string(place.line)}) +
         ")";
}

inline string spellAttribute(tree attribute) {
  string name = IDENTIFIER_POINTER(get_attribute_name(attribute));
  std::vector<string> arguments;
  for (tree item = TREE_VALUE(attribute); item; item = TREE_CHAIN(item)) {
    // GCC has put a note of its own in place of the arguments, as it does for `strub`.
    if (TREE_CODE(item) != TREE_LIST) throw Unsupported{"the attribute " + name};
    tree value = TREE_VALUE(item);
    // GCC replaces the names of sanitizers with a mask of its own, which no compiler reads back.
    if (name == "no_sanitize") return "no_sanitize(\"all\")";
    if (TREE_CODE(value) == STRING_CST) arguments.push_back(quote(TREE_STRING_POINTER(value)));
    else if (TREE_CODE(value) == INTEGER_CST) arguments.push_back(decimal(value));
    else if (TREE_CODE(value) == IDENTIFIER_NODE) arguments.push_back(IDENTIFIER_POINTER(value));
    else throw Unsupported{"the attribute " + name};
  }
  return name + (arguments.empty() ? "" : "(" + join(arguments) + ")");
}

// Whether an attribute goes into the listing as it was written. One that nobody has heard of does.
inline bool isCopied(tree attribute) {
  static const std::unordered_set<string> others = {
      // The listing takes these from the flags that they set, or from the layout.
      "alias", "aligned", "common", "mode", "nocommon", "noreturn", "packed", "returns_twice", "used", "vector_size",
      "visibility", "volatile", "weak",
      // GCC has acted on these already, or they only steer its warnings.
      "artificial", "copy", "deprecated", "gnu_inline", "leaf", "maybe_unused", "no_icf", "noclone", "nodiscard",
      "nonstring", "nothrow", "simd", "unavailable", "unused", "___Noreturn", "_Noreturn"};
  string name = IDENTIFIER_POINTER(get_attribute_name(attribute));
  // GCC's notes to itself have names that no program can write. With operands, `malloc` only names a deallocator.
  bool isNote = name.find_first_of(" *") != string::npos || (name == "malloc" && TREE_VALUE(attribute));
  return !isNote && !others.count(name);
}

inline string visibilityOf(tree decl) {
  static const char *const names[] = {"default", "protected", "hidden", "internal"};
  // `-fvisibility` says nothing of a symbol that is defined elsewhere.
  bool holds = DECL_VISIBILITY_SPECIFIED(decl) || (!DECL_EXTERNAL(decl) && DECL_VISIBILITY(decl) != VISIBILITY_DEFAULT);
  return TREE_PUBLIC(decl) && holds ? names[DECL_VISIBILITY(decl)] : "";
}

inline std::vector<string> symbolAttributes(tree decl) {
  std::vector<string> attributes;
  // GCC flags its own `__cpu_model` as weak, but refers to it strongly, so that the linker takes it from libgcc.
  bool isOwn = VAR_P(decl) && DECL_EXTERNAL(decl) && DECL_PRESERVE_P(decl) && !DECL_ATTRIBUTES(decl);
  if (DECL_WEAK(decl) && TREE_PUBLIC(decl) && !isOwn) attributes.push_back("weak");
  // Passes do not see an alias as a use of its target.
  symtab_node *node = symtab_node::get(decl);
  if (DECL_PRESERVE_P(decl) || (node && node->has_aliases_p())) attributes.push_back("used");
  if (string visibility = visibilityOf(decl); !visibility.empty())
    attributes.push_back("visibility(" + quote(visibility) + ")");
  if (TREE_CODE(decl) == FUNCTION_DECL && fndecl_built_in_p(decl) && DECL_EXTERNAL(decl)) return attributes;
  for (tree attribute = DECL_ATTRIBUTES(decl); attribute; attribute = TREE_CHAIN(attribute))
    if (isCopied(attribute)) attributes.push_back(spellAttribute(attribute));
  return attributes;
}

// Whether a shared library's own calls of the function may go to another module's definition.
inline bool isInterposable(tree decl) {
  if (!TREE_PUBLIC(decl) || DECL_EXTERNAL(decl) || DECL_WEAK(decl) || DECL_DECLARED_INLINE_P(decl)) return false;
  return flag_semantic_interposition && !targetm.binds_local_p(decl);
}

inline std::vector<string> functionAttributes(tree decl) {
  std::vector<string> attributes = symbolAttributes(decl);
  if (TREE_THIS_VOLATILE(decl)) attributes.push_back("noreturn");
  // GCC knows some of these only by their names.
  if (flags_from_decl_or_type(decl) & ECF_RETURNS_TWICE) attributes.push_back("returns_twice");
  if (DECL_USER_ALIGN(decl)) attributes.push_back("aligned(" + to_string(DECL_ALIGN_UNIT(decl)) + ")");
  if (isInterposable(decl)) attributes.push_back("interposable");
  // `_FORTIFY_SOURCE` learns the sizes of objects from this one.
  tree size = lookup_attribute("alloc_size", TYPE_ATTRIBUTES(TREE_TYPE(decl)));
  if (size && !fndecl_built_in_p(decl)) attributes.push_back(spellAttribute(size));
  return attributes;
}

// What GCC has been told about the calls of a function, or has found out.
inline std::vector<string> callAttributes(tree decl) {
  std::vector<string> attributes;
  int flags = flags_from_decl_or_type(decl);
  bool returns = (flags & ECF_NOTHROW || !flag_exceptions) && !(flags & (ECF_LOOPING_CONST_OR_PURE | ECF_NORETURN));
  if (returns && flags & (ECF_CONST | ECF_PURE)) attributes.push_back(flags & ECF_CONST ? "const" : "pure");
  if (flags & ECF_NORETURN) attributes.push_back("noreturn");
  if (flags & ECF_MALLOC) attributes.push_back("malloc");
  if (DECL_WEAK(decl) && TREE_PUBLIC(decl)) attributes.push_back("weak");
  if (isInterposable(decl)) attributes.push_back("interposable");
  return attributes;
}

// Whether a function has the name of one of GCC's builtins, but `-fno-builtin`, `-std=` or its type made it the
// program's own. `setjmp` and `longjmp` keep their meaning in any case.
inline bool hidesBuiltin(tree decl, const string &name) {
  static const std::unordered_set<string> builtins = [] {
    std::unordered_set<string> names;
    for (int code = BUILT_IN_NONE + 1; code < END_BUILTINS; code++)
      if (tree builtin = builtin_decl_explicit(built_in_function(code))) names.insert(sourceName(builtin));
    return names;
  }();
  bool jumps = flags_from_decl_or_type(decl) & (ECF_RETURNS_TWICE | ECF_NORETURN) || name == "longjmp";
  return !fndecl_built_in_p(decl) && !jumps && builtins.count("__builtin_" + name);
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
  for (tree attribute = TYPE_ATTRIBUTES(type); attribute; attribute = TREE_CHAIN(attribute)) {
    const attribute_spec *spec = lookup_attribute_spec(get_attribute_name(attribute));
    string name = IDENTIFIER_POINTER(get_attribute_name(attribute));
    bool differs = spec && spec->affects_type_identity && name != "sysv_abi" && name != "cdecl";
    if (differs || name == "interrupt" || name == "no_caller_saved_registers")
      throw Unsupported{"calling convention " + name};
  }
}
