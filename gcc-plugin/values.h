// Reads the types, values and places of an answer, and builds the statements that compute them.
#pragma once

#include "channel.h"
#include "types.h"

class Values {
public:
  // Where new statements go, and the place in the source that they get.
  gimple_seq sequence = nullptr;
  location_t location = UNKNOWN_LOCATION;
  // What must be made known to GCC if the function is rebuilt, or else given back.
  std::vector<tree> createdNames, addressed;
  tree lastTemporary = NULL_TREE;

  Values(function *fun, Originals &originals, Words &words) : fun(fun), originals(originals), words(words) {}

  tree type() {
    string word = words.next();
    if (word == "p") return ptr_type_node;
    if (word == "void") return void_type_node;
    if (word == "like") return TREE_TYPE(original(words.number()));
    if (word == "bytes") return build_array_type_nelts(unsigned_char_type_node, words.number());
    int bits = atoi(word.c_str() + 1);
    if (word[0] == 'f') return bits == 32 ? float_type_node : double_type_node;
    return word == "u1" ? boolean_type_node : build_nonstandard_integer_type(bits, word[0] == 'u');
  }

  // The new name for a version. Every name but a parameter is made anew, so that the old body stays whole meanwhile.
  tree name(unsigned version) {
    if (auto known = names.find(version); known != names.end()) return known->second;
    tree old = original(version);
    if (TREE_CODE(old) != SSA_NAME) return names[version] = old;
    return names[version] = SSA_NAME_IS_DEFAULT_DEF(old) ? inRange(old) : created(copy_ssa_name(old));
  }

  bool hasUndefinedName(const std::unordered_set<tree> &definedByPhis) const {
    return std::any_of(names.begin(), names.end(), [&](const auto &entry) {
      tree name = entry.second;
      return TREE_CODE(name) == SSA_NAME && !SSA_NAME_DEF_STMT(name) && !definedByPhis.count(name);
    });
  }

  void declareName() {
    unsigned version = words.number();
    if (words.accept("undefined")) names[version] = inRange(get_or_create_ssa_default_def(fun, create_tmp_reg(type())));
    else names[version] = words.accept("copy") ? freshCopy(original(words.number())) : temporary(type());
  }

  tree freshCopy(tree old) {
    return TREE_CODE(old) == SSA_NAME ? created(copy_ssa_name(old)) : temporary(TREE_TYPE(old));
  }
  tree temporary(tree type) { return lastTemporary = created(make_ssa_name(type)); }

  tree value() {
    string word = words.next();
    if (word[0] == '%') return name(atoi(word.c_str() + 1));
    if (word == "number") return number();
    if (word == "address") return address();
    if (word == "function") return build_fold_addr_expr(callee());
    if (word == "load") {
      tree source = place();
      return compute(gimple_build_assign(temporary(TYPE_MAIN_VARIANT(TREE_TYPE(source))), source));
    }
    if (word == "overflows") return overflows();
    if (word == "builtin") {
      gcall *call = newCall(build_fold_addr_expr(builtinNamed(words.next())));
      gimple_call_set_lhs(call, temporary(gimple_call_return_type(call)));
      return compute(call);
    }
    return operation(codeNamed(word));
  }

  tree place() {
    string word = words.next();
    if (word == "object") return object(words.next());
    if (word == "string") {
      string bytes = words.bytes();
      tree literal = build_string(bytes.size(), bytes.data());
      TREE_TYPE(literal) = build_array_type_nelts(char_type_node, bytes.size());
      TREE_READONLY(literal) = TREE_STATIC(literal) = true;
      return literal;
    }
    tree accessed = type();
    if (word == "bits") {
      tree size = bitsize_int(words.number()), position = bitsize_int(words.number()), whole = place();
      tree bits = build3(BIT_FIELD_REF, accessed, whole, size, position);
      TREE_THIS_VOLATILE(bits) = TREE_THIS_VOLATILE(whole);
      return bits;
    }
    accessed = build_aligned_type(accessed, words.number() * BITS_PER_UNIT);
    bool isVolatile = words.number();
    tree offset = anyAlias(words.number());
    // Reaching into a variable does not take its address.
    tree pointer = words.accept("into") ? build_fold_addr_expr(place()) : inRegister(value());
    tree memory = build2(MEM_REF, accessed, pointer, offset);
    TREE_THIS_VOLATILE(memory) = TREE_SIDE_EFFECTS(memory) = isVolatile;
    // A store to bit-fields loads their word, which may be uninitialized. GCC asks the reference whether to warn of that.
    memory->base.nowarning_flag = true;
    return memory;
  }

  // An offset whose type lets the access alias anything.
  static tree anyAlias(HOST_WIDE_INT offset) { return build_int_cst(ptr_type_node, offset); }

  // The listing does not tell apart all the types that GCC does.
  tree as(tree type, tree value) {
    if (useless_type_conversion_p(type, TREE_TYPE(value))) return value;
    bool converts = (INTEGRAL_TYPE_P(type) || isPointer(type)) && TREE_CODE(type) != NULLPTR_TYPE;
    if (converts && TREE_CODE(value) == INTEGER_CST) return fold_convert(type, value);
    if (converts && TREE_CODE(TREE_TYPE(value)) != NULLPTR_TYPE)
      return compute(gimple_build_assign(temporary(type), NOP_EXPR, value));
    if (!tree_int_cst_equal(TYPE_SIZE(type), TYPE_SIZE(TREE_TYPE(value))))
      throw Unsupported{"a change to a vector mask"};
    return compute(gimple_build_assign(temporary(type), build1(VIEW_CONVERT_EXPR, type, inRegister(value))));
  }

  tree inRegister(tree value) {
    return TREE_CODE(value) == SSA_NAME ? value : compute(gimple_build_assign(temporary(TREE_TYPE(value)), value));
  }

  // GCC has integers that it will not mix with others of their width and sign.
  tree plain(tree value) {
    tree type = TREE_TYPE(value);
    if (isPointer(type)) return as(ptr_type_node, value);
    if (!INTEGRAL_TYPE_P(type) || !isScalar(type) || TYPE_PRECISION(type) == 1) return value;
    return as(build_nonstandard_integer_type(TYPE_PRECISION(type), TYPE_UNSIGNED(type)), value);
  }

  void add(gimple *statement) { gimple_seq_add_stmt_without_update(&sequence, statement); }

  // Warnings are for what the programmer wrote.
  void addNew(gimple *statement) {
    gimple_set_location(statement, location);
    statement->no_warning = true;
    add(statement);
  }

  gcall *newCall(tree callee) {
    auto_vec<tree> arguments;
    tree parameter = TYPE_ARG_TYPES(TREE_TYPE(TREE_TYPE(callee)));
    for (int count = words.number(); count > 0; count--) {
      bool isDeclared = parameter && !VOID_TYPE_P(TREE_VALUE(parameter));
      arguments.safe_push(isDeclared ? as(TREE_VALUE(parameter), value()) : value());
      if (isDeclared) parameter = TREE_CHAIN(parameter);
    }
    return gimple_build_call_vec(callee, arguments);
  }

  static tree_code codeNamed(const string &name) {
    static std::unordered_map<string, tree_code> codes;
    for (int code = codes.empty() ? 0 : MAX_TREE_CODES; code < MAX_TREE_CODES; code++)
      codes.emplace(get_tree_code_name(tree_code(code)), tree_code(code));
    if (!codes.count(name))
      fatal_error(UNKNOWN_LOCATION, "the answer from optc holds the unknown word %qs", name.c_str());
    return codes[name];
  }

private:
  function *fun;
  Originals &originals;
  Words &words;
  std::unordered_map<unsigned, tree> names;

  tree created(tree name) { return createdNames.emplace_back(name); }

  // To optc an uninitialized `_Bool` is 0 or 1, so it may be used where its value does not matter. To GCC it is any byte.
  static tree inRange(tree initial) {
    tree type = TREE_TYPE(initial);
    bool hasSpareBits = INTEGRAL_TYPE_P(type) && !type_has_mode_precision_p(type);
    return hasSpareBits && ssa_undefined_value_p(initial, false) ? build_zero_cst(type) : initial;
  }

  tree original(unsigned version) {
    auto constant = originals.constants.find(version);
    return constant == originals.constants.end() ? ssa_name(version) : constant->second;
  }

  tree compute(gimple *statement) {
    addNew(statement);
    return gimple_get_lhs(statement);
  }

  tree object(const string &name) {
    if (!originals.objects.count(name)) throw Unsupported{"a new use of " + name};
    return originals.objects[name];
  }

  // Its bits come as two halves.
  tree number() {
    tree of = type();
    HOST_WIDE_INT high = words.number(), halves[] = {words.number(), high};
    if (!SCALAR_FLOAT_TYPE_P(of)) return wide_int_to_tree(of, wide_int::from_array(halves, 2, 128));
    return fold_build1(VIEW_CONVERT_EXPR, of,
                       build_int_cst(build_nonstandard_integer_type(TYPE_PRECISION(of), true), halves[0]));
  }

  tree address() {
    HOST_WIDE_INT offset = words.number();
    tree base = addressed.emplace_back(place());
    tree start = build_fold_addr_expr(base);
    return offset == 0 ? start : build_fold_addr_expr(build2(MEM_REF, char_type_node, start, anyAlias(offset)));
  }

  tree operation(tree_code code) {
    tree result = type();
    tree operands[3] = {};
    for (int count = words.number(), at = 0; at < count; at++) operands[at] = plain(value());
    if (code == VIEW_CONVERT_EXPR)
      return compute(gimple_build_assign(temporary(result), build1(code, result, inRegister(operands[0]))));
    return compute(gimple_build_assign(temporary(result), code, operands[0], operands[1], operands[2]));
  }

  tree overflows() {
    tree_code code = codeNamed(words.next());
    tree tested = type(), left = plain(value()), right = plain(value());
    internal_fn function = code == PLUS_EXPR    ? IFN_ADD_OVERFLOW
                           : code == MINUS_EXPR ? IFN_SUB_OVERFLOW
                                                : IFN_MUL_OVERFLOW;
    gcall *call = gimple_build_call_internal(function, 2, left, right);
    gimple_call_set_lhs(call, temporary(build_complex_type(tested)));
    tree pair = compute(call);
    return compute(gimple_build_assign(temporary(tested), build1(IMAGPART_EXPR, tested, pair)));
  }

  static tree findBuiltin(const string &name) {
#ifdef TARGET_SSE
    // It is declared if any function may use SSE, but this one must.
    if (name == "__builtin_ia32_sfence" && !TARGET_SSE) return NULL_TREE;
#endif
    static std::unordered_map<string, tree> builtins;
    if (builtins.empty())
      for (int code = BUILT_IN_NONE + 1; code < END_BUILTINS; code++)
        if (tree decl = builtin_decl_explicit(built_in_function(code))) builtins.emplace(sourceName(decl), decl);
    if (builtins.count(name)) return builtins[name];
    if (!startsWith(name, "__builtin_") || !targetm.builtin_decl) return NULL_TREE;
    for (unsigned code = 0;; code++) {
      tree decl = targetm.builtin_decl(code, true);
      if (decl == error_mark_node) return NULL_TREE;
      if (decl && sourceName(decl) == name) return builtins[name] = decl;
    }
  }

  static tree builtinNamed(const string &name) {
    if (tree decl = findBuiltin(name)) return decl;
    throw Unsupported{name + " on this target"};
  }

  // One that the function did not mention before is a builtin, or else external.
  tree callee() {
    string name = words.next();
    tree result = type();
    auto_vec<tree> parameters;
    for (int count = words.number(); count > 0; count--) parameters.safe_push(type());
    auto build = words.number() ? build_varargs_function_type_array : build_function_type_array;
    if (originals.objects.count(name)) return addressed.emplace_back(originals.objects[name]);
    if (startsWith(name, "__builtin_")) return builtinNamed(name);
    symtab_node *known = symtab_node::get_for_asmname(get_identifier(name.c_str()));
    if (known && DECL_EXTERNAL(known->decl)) return known->decl;
    tree decl = build_fn_decl(name.c_str(), build(result, parameters.length(), parameters.address()));
    SET_DECL_ASSEMBLER_NAME(decl, DECL_NAME(decl));
    return decl;
  }
};
