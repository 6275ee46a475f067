// Declares each function and each variable with static storage when it is first mentioned.
#pragma once

#include "attributes.h"
#include "initializers.h"

// What a function takes. An old-style definition has no prototype, but still has parameters.
struct Signature {
  tree result;
  std::vector<tree> parameters;
  bool variadic;
  bool prototyped;

  explicit Signature(tree type) : result(TREE_TYPE(type)), variadic(stdarg_p(type)), prototyped(prototype_p(type)) {
    for (tree item = TYPE_ARG_TYPES(type); item && !VOID_TYPE_P(TREE_VALUE(item)); item = TREE_CHAIN(item))
      parameters.push_back(TREE_VALUE(item));
  }

  static Signature of(tree decl) {
    Signature signature(TREE_TYPE(decl));
    if (signature.prototyped || DECL_EXTERNAL(decl) || !DECL_STRUCT_FUNCTION(decl)) return signature;
    for (tree parameter = DECL_ARGUMENTS(decl); parameter; parameter = DECL_CHAIN(parameter))
      signature.parameters.push_back(DECL_ARG_TYPE(parameter));
    signature.prototyped = true;
    return signature;
  }

  // Declares `name` with the given spellings of the parameters, or else with their types alone.
  string declare(Types &types, const string &name, std::vector<string> spelled = {}) const {
    for (size_t at = spelled.size(); at < parameters.size(); at++) spelled.push_back(types.declare(parameters[at]));
    if (variadic) spelled.push_back("...");
    return types.declare(result, name + " (" + (spelled.empty() && prototyped ? "void" : join(spelled)) + ")");
  }
};

constexpr const char *OFFER_MARK = "optc offer";

// Without optimization GCC drops the offered body of an inline function, unless it has this attribute.
inline void keepOfferedBody(tree decl) {
  if (!DECL_EXTERNAL(decl) || DECL_DISREGARD_INLINE_LIMITS(decl) || DECL_IN_SYSTEM_HEADER(decl)) return;
  if (lookup_attribute("gnu_inline", DECL_ATTRIBUTES(decl)) || flag_gnu89_inline) return;
  for (const char *name : {OFFER_MARK, "always_inline"})
    DECL_ATTRIBUTES(decl) = tree_cons(get_identifier(name), NULL_TREE, DECL_ATTRIBUTES(decl));
}

// Once it has kept the bodies, the attribute must go: GCC stops at an `always_inline` function that it does not inline.
inline void releaseOfferedBodies() {
  cgraph_node *node;
  FOR_EACH_FUNCTION(node) {
    tree &attributes = DECL_ATTRIBUTES(node->decl);
    if (lookup_attribute(OFFER_MARK, attributes)) attributes = remove_attribute("always_inline", attributes);
  }
}

// The body of an `inline` function that is defined elsewhere is only an offer. It is taken when the program may rely on
// that: when it must be inlined, or is the program's own. It then becomes a static function that direct calls go to,
// and the public name still means the one elsewhere, which the body may well call.
inline bool isTakenInline(tree decl) {
  if (TREE_CODE(decl) != FUNCTION_DECL || !DECL_EXTERNAL(decl) || !DECL_INITIAL(decl)) return false;
  // GCC drops some of these bodies at once, and the rest when it has finished inlining.
  cgraph_node *node = cgraph_node::get(decl);
  if (!node || !node->definition || symtab->global_info_ready) return false;
  return DECL_DISREGARD_INLINE_LIMITS(decl) || lookup_attribute(OFFER_MARK, DECL_ATTRIBUTES(decl));
}

inline bool hasInternalDefinition(tree decl) { return !TREE_PUBLIC(decl) || isTakenInline(decl); }

// The attribute, if any, by which a symbol stands for another that only the linker or the loader picks.
inline const char *linkTimeChoice(tree decl) {
  for (const char *name : {"ifunc", "weakref"})
    if (lookup_attribute(name, DECL_ATTRIBUTES(decl))) return name;
  return nullptr;
}

// What stays although nothing mentions it. As with `gcc -O2`, an unused static goes.
inline bool isWanted(tree decl) {
  if (!hasInternalDefinition(decl) || DECL_PRESERVE_P(decl)) return true;
  return TREE_CODE(decl) == FUNCTION_DECL && (DECL_STATIC_CONSTRUCTOR(decl) || DECL_STATIC_DESTRUCTOR(decl));
}

inline tree aliasTarget(tree decl) {
  symtab_node *node = symtab_node::get(decl);
  return node && node->alias && node->analyzed && !linkTimeChoice(decl) ? node->ultimate_alias_target()->decl : decl;
}

// The linker may part an alias from its target by replacing either.
inline bool isWeakAlias(tree decl) {
  tree target = aliasTarget(decl);
  return target != decl && (DECL_WEAK(decl) || DECL_WEAK(target));
}

inline location_t sourceRank(tree decl) {
  location_t location = DECL_SOURCE_LOCATION(decl);
  return get_pure_location(linemap_resolve_location(line_table, location, LRK_MACRO_EXPANSION_POINT, nullptr));
}

inline expanded_location placeOf(tree decl) { return expand_location(DECL_SOURCE_LOCATION(decl)); }

class Symbols {
public:
  struct Symbol {
    string name;
    // Set when the linker knows the symbol by a name that a listing cannot use.
    string label;
    bool internal = false;
    Piece *declaration = nullptr;
    // The variable whose type the declaration gives.
    unsigned declaredUid = 0;
  };

  LabelNumbers labels;
  Originals *const originals;

  Symbols(Listing &listing, Types &types) : originals(listing.originals), listing(listing), types(types) {}

  // Names at file scope have first pick, and definitions are read before GCC can discard them.
  void declareUnit() {
    std::vector<tree> decls;
    symtab_node *node;
    // GCC makes up an alias for each `symver` attribute, which the function itself carries.
    FOR_EACH_SYMBOL(node) if (!node->symver) decls.push_back(node->decl);
    std::reverse(decls.begin(), decls.end());
    for (tree decl : decls)
      if (TREE_PUBLIC(decl)) symbolOf(decl);
    for (tree decl : decls)
      if (DECL_FILE_SCOPE_P(decl) && !DECL_ARTIFICIAL(decl)) symbolOf(decl);
    for (tree decl : decls) symbolOf(decl);
    for (tree decl : decls)
      if (VAR_P(decl) && !DECL_FILE_SCOPE_P(decl)) labels.findDifferencesIn(DECL_INITIAL(decl));
    for (tree decl : decls) {
      node = symtab_node::get(decl);
      bool isDefinedData = VAR_P(decl) && node->definition && !DECL_EXTERNAL(decl);
      if (!isWanted(decl) || !(node->alias || isDefinedData)) continue;
      const char *attribute = linkTimeChoice(decl);
      Piece &piece = attribute ? refuse(sourceName(decl), {attribute}, placeOf(decl)) : *declare(decl).declaration;
      piece.kept = true;
    }
  }

  // GCC forgets these once it has written them out, which it does before its last passes.
  void declareAssembly() {
    for (asm_node *statement = symtab->first_asm_symbol(); statement; statement = nextAsm(statement)) {
      string text = fileScopeAsm(statement);
      Piece &piece = text.empty()
                         ? refuse("file_scope_asm", {"asm with operands at file scope"}, {main_input_filename, 1})
                         : standIn("file_scope_asm", "used, file_scope_asm(" + quote(text) + ")");
      piece.kept = true;
    }
  }

  // Spells a function, a variable or a literal object, and makes sure that the listing declares it.
  string mention(tree object) {
    if (TREE_CODE(object) == STRING_CST) return isWideString(object) ? mentionWideString(object) : stringObject(object);
    if (TREE_CODE(object) == COMPOUND_LITERAL_EXPR) return mention(COMPOUND_LITERAL_EXPR_DECL(object));
    if (TREE_CODE(object) == LABEL_DECL) return mentionLabel(object);
    if (!VAR_OR_FUNCTION_DECL_P(object)) throw Unsupported{get_tree_code_name(TREE_CODE(object))};
    if (VAR_P(object) && DECL_HARD_REGISTER(object)) throw Unsupported{"global register variable"};
    if (const char *attribute = linkTimeChoice(object)) throw Unsupported{attribute};
    if (VAR_P(object) && isWeakAlias(object)) throw Unsupported{"weak alias of a variable"};
    if (originals) originals->objects[symbolOf(resolve(object)).name] = resolve(object);
    return use(declare(resolve(object)));
  }

  string mentionBody(tree function) { return use(declareBody(function)); }

  // An alias is another name for the same object, which passes must not take for a distinct one.
  static tree resolve(tree decl) {
    return TREE_CODE(decl) == FUNCTION_DECL && isWeakAlias(decl) ? decl : aliasTarget(decl);
  }

  // Whether a variable that has been mentioned has its type in the listing. An alias or an `asm` label may give one
  // object several.
  bool hasOwnType(tree variable) {
    if (tree target = resolve(variable); target != variable) return compatible(TREE_TYPE(variable), TREE_TYPE(target));
    return originals || symbolOf(variable).declaredUid == DECL_UID(variable);
  }

  bool hasName(const string &name) const { return names.has(name); }

  Symbol &symbolOf(tree decl) {
    Symbol *&symbol = byUid[DECL_UID(decl)];
    if (symbol) return *symbol;
    // The decls that share a public name are one symbol.
    string wanted = linkName(decl);
    symbol = TREE_PUBLIC(decl) ? &publicSymbols[wanted] : &internalSymbols.emplace_back();
    if (!symbol->name.empty()) return *symbol;
    symbol->name = names.claim(wanted);
    // A listing of one function cannot show all the uses of a static.
    symbol->internal = !TREE_PUBLIC(decl) && !originals;
    // An `asm` may mention a static that is marked `used`.
    bool keepsName = TREE_PUBLIC(decl) || (DECL_PRESERVE_P(decl) && DECL_FILE_SCOPE_P(decl) && !DECL_ARTIFICIAL(decl));
    if (keepsName && symbol->name != wanted && !originals) symbol->label = " __asm__(" + quote(wanted) + ")";
    return *symbol;
  }

  // The symbol under which a function is defined here.
  Symbol &bodyOf(tree function) {
    if (!originals && !isTakenInline(function)) return symbolOf(function);
    // A body that will come back has parameters that its callers do not see, so a recursive call is of another symbol.
    Symbol &symbol = bodies[DECL_UID(function)];
    if (symbol.name.empty())
      symbol = {names.claim(originals ? plainName(function) : sourceName(function) + "_inline"), "", !originals};
    return symbol;
  }

  Symbol &declareBody(tree function) { return declare(function, bodyOf(function)); }

  std::vector<string> attributesOf(tree function, const Symbol &symbol) const {
    std::vector<string> attributes = originals ? callAttributes(function) : functionAttributes(function);
    if (!symbol.internal && hidesBuiltin(function, symbol.name)) attributes.push_back("no_builtin");
    if (symbol.internal) {
      auto isVisibility = [](const string &attribute) { return startsWith(attribute, "visibility("); };
      attributes.erase(std::remove_if(attributes.begin(), attributes.end(), isVisibility), attributes.end());
    }
    return attributes;
  }

  string prototype(tree decl, const Symbol &symbol, std::vector<string> attributes) {
    if (!originals) addAlias(attributes, decl);
    return attributeList(attributes) + (symbol.internal ? "static " : "") +
           Signature::of(decl).declare(types, symbol.name) + symbol.label + ";\n";
  }

private:
  Listing &listing;
  Types &types;
  NameScope names;
  std::unordered_map<string, Symbol> publicSymbols;
  std::deque<Symbol> internalSymbols;
  std::unordered_map<unsigned, Symbol *> byUid;
  std::unordered_map<unsigned, Symbol> bodies;
  std::unordered_map<string, Symbol> wideStrings;
  std::unordered_map<unsigned, Symbol> labelObjects;

  string use(const Symbol &symbol) {
    listing.use(*symbol.declaration);
    return symbol.name;
  }

  Symbol &declare(tree decl) { return declare(decl, symbolOf(decl)); }

  Symbol &declare(tree decl, Symbol &symbol) {
    if (symbol.declaration) return symbol;
    symbol.declaration = &listing.create();
    Listing::Writing writing(listing, *symbol.declaration);
    if (VAR_P(decl)) defineVariable(decl, symbol);
    else if (!startsWith(symbol.name, "__builtin_")) {
      symbol.declaration->text = prototype(decl, symbol, attributesOf(decl, symbol));
      listing.place(PROTOTYPES, *symbol.declaration);
    }
    return symbol;
  }

  // An `asm` label replaces the name, as when a header redirects `fopen` to `fopen64`. A clone has its number only
  // there.
  string linkName(tree decl) const {
    // Only their mangled names tell the symbols of C++ apart.
    if (originals && TREE_PUBLIC(decl) && !(TREE_CODE(decl) == FUNCTION_DECL && fndecl_built_in_p(decl)))
      return targetm.strip_name_encoding(IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(decl)));
    if (!DECL_ASSEMBLER_NAME_SET_P(decl) || (VAR_P(decl) && DECL_HARD_REGISTER(decl))) return sourceName(decl);
    string label = IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(decl));
    if (label[0] == '*') return label.substr(1);
    return TREE_CODE(decl) == FUNCTION_DECL && !TREE_PUBLIC(decl) ? label : sourceName(decl);
  }

  void addAlias(std::vector<string> &attributes, tree decl) {
    if (tree target = aliasTarget(decl); target != decl) attributes.push_back("alias(" + quote(mention(target)) + ")");
  }

  string variableDeclarator(tree decl, const Symbol &symbol) {
    int qualifiers = (TREE_READONLY(decl) ? TYPE_QUAL_CONST : 0) | (TREE_THIS_VOLATILE(decl) ? TYPE_QUAL_VOLATILE : 0);
    return (DECL_THREAD_LOCAL_P(decl) ? "__thread " : "") + types.declare(TREE_TYPE(decl), symbol.name, qualifiers);
  }

  static std::vector<string> variableAttributes(tree decl) {
    std::vector<string> attributes = symbolAttributes(decl);
    if (DECL_COMMON(decl) && TREE_PUBLIC(decl) && !DECL_EXTERNAL(decl) && !DECL_INITIAL(decl))
      attributes.push_back("common");
    addAlignment(attributes, decl);
    return attributes;
  }

  void defineVariable(tree decl, Symbol &symbol) {
    symbol.declaredUid = DECL_UID(decl);
    std::vector<string> attributes = variableAttributes(decl);
    addAlias(attributes, decl);
    if (originals && !may_be_aliased(decl) && !TREE_READONLY(decl) && !DECL_PRESERVE_P(decl))
      attributes.push_back("unaddressed");
    bool defined = !DECL_EXTERNAL(decl) && resolve(decl) == decl && !originals;
    string storage = !defined ? "extern " : symbol.internal ? "static " : "";
    string value;
    tree initial = DECL_INITIAL(decl);
    // A flexible array member takes its size from the initializer, even from one of zeros.
    bool fillsType = tree_int_cst_equal(DECL_SIZE(decl), TYPE_SIZE(TREE_TYPE(decl)));
    if (defined && initial && initial != error_mark_node && !(fillsType && initializer_zerop(initial))) {
      try {
        value = " = " + initializers().spell(initial, TREE_TYPE(decl));
      } catch (const Unsupported &failure) {
        listing.use(refuse(symbol.name + "_initializer", failure, placeOf(decl)));
        storage = "extern ";
      }
    }
    symbol.declaration->text =
        attributeList(attributes) + storage + variableDeclarator(decl, symbol) + symbol.label + value + ";\n";
    // A program may walk through a section, and so see the order of its variables.
    if (defined && DECL_SECTION_NAME(decl)) symbol.declaration->rank = sourceRank(decl);
    listing.place(VARIABLES, *symbol.declaration);
  }

  Initializers initializers() {
    return Initializers(types, labels, [this](tree object) { return mention(object); });
  }

  // A string literal of the IR has bytes for elements, and no alignment.
  string mentionWideString(tree literal) {
    tree type = TREE_TYPE(literal);
    string value = initializers().spell(literal, type);
    Symbol &symbol = wideStrings[types.declare(type) + value];
    if (!symbol.declaration) {
      symbol.name = names.claim("wide_string");
      symbol.declaration = &listing.create();
      symbol.declaration->text = "static " + types.declare(type, symbol.name, TYPE_QUAL_CONST) + " = " + value + ";\n";
      listing.place(VARIABLES, *symbol.declaration);
      if (originals) originals->objects[symbol.name] = literal;
    }
    return use(symbol);
  }

  string mentionLabel(tree label) {
    if (originals) throw Unsupported{"the address of a label"};
    Symbol &symbol = labelObjects[DECL_UID(label)];
    if (!symbol.declaration) {
      symbol.name = names.claim(sourceName(label));
      symbol.declaration = &listing.create();
      symbol.declaration->text = "static const char " + symbol.name + ";\n";
      listing.place(VARIABLES, *symbol.declaration);
    }
    return use(symbol);
  }

  // A function stands in for what has no declaration of its own, and carries it in an attribute.
  Piece &standIn(const string &name, const string &attribute) {
    Piece &piece = listing.create();
    piece.text = attributeList({attribute}) + "void " + names.claim(name) + " (void);\n";
    listing.place(PROTOTYPES, piece);
    return piece;
  }

  Piece &refuse(const string &name, const Unsupported &failure, expanded_location place) {
    return standIn(name, unsupportedAttribute(failure, place));
  }
};
