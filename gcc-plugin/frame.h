// The names inside one function, and the declarations of those that its body mentions.
#pragma once

#include "symbols.h"

// Visits each tree in a function's statements and PHIs.
inline void forEachTree(function *fun, const std::function<void(tree)> &visit) {
  walk_tree_fn callback = [](tree *node, int *, void *data) {
    (*static_cast<const std::function<void(tree)> *>(data))(*node);
    return NULL_TREE;
  };
  void *data = const_cast<std::function<void(tree)> *>(&visit);
  basic_block block;
  FOR_EACH_BB_FN(block, fun) {
    for (gphi_iterator at = gsi_start_phis(block); !gsi_end_p(at); gsi_next(&at))
      for (unsigned argument = 0; argument < gimple_phi_num_args(at.phi()); argument++)
        walk_tree(gimple_phi_arg_def_ptr(at.phi(), argument), callback, data, nullptr);
    for (gimple_stmt_iterator at = gsi_start_nondebug_bb(block); !gsi_end_p(at); gsi_next_nondebug(&at))
      for (unsigned operand = 0; operand < gimple_num_ops(gsi_stmt(at)); operand++)
        walk_tree(gimple_op_ptr(gsi_stmt(at), operand), callback, data, nullptr);
  }
}

inline bool isLocal(tree decl) {
  return TREE_CODE(decl) == PARM_DECL || TREE_CODE(decl) == RESULT_DECL || (VAR_P(decl) && !is_global_var(decl));
}

class Frame {
public:
  std::vector<string> constantParameters;

  Frame(function *fun, Types &types, Symbols &symbols)
      : types(types), symbols(symbols), ssaNames(vec_safe_length(SSANAMES(fun))), nextVersion(ssaNames.size() + 1) {
    // A local yields its name to a global that the function also mentions.
    forEachTree(fun, [&](tree node) {
      if (VAR_OR_FUNCTION_DECL_P(node) && !isLocal(node)) names.reserve(symbols.symbolOf(Symbols::resolve(node)).name);
      if (tree label = labelIn(node); label && !symbols.labels.numberOf(label)) names.reserve(symbols.mention(label));
      if (isTakenInline(node)) names.reserve(symbols.bodyOf(node).name);
    });
  }

  const string &declarations() const { return declared; }

  // A parameter is declared in the signature. One that is never named there becomes a local.
  string nameParameter(tree parameter) { return giveName(parameter, sourceName(parameter)); }

  // The parameter that stands for an opaque constant.
  string constant(tree value) {
    for (const auto &[version, known] : symbols.originals->constants)
      if (compatible(TREE_TYPE(known), TREE_TYPE(value)) && operand_equal_p(known, value))
        return constantNames[version];
    string name = claim("constant");
    constantParameters.push_back(types.declare(TREE_TYPE(value), name));
    string spelled = versioned(name) + "(D)";
    symbols.originals->constants[nextVersion - 1] = value;
    return constantNames[nextVersion - 1] = spelled;
  }

  string claim(const string &wanted) { return names.claim(wanted); }

  string variable(tree decl) {
    if (auto known = variableNames.find(DECL_UID(decl)); known != variableNames.end()) return known->second;
    string name = giveName(decl, TREE_CODE(decl) == RESULT_DECL && !DECL_NAME(decl) ? "retval" : sourceName(decl));
    tree type = TREE_TYPE(decl);
    if (hasVariableSize(type)) throw Unsupported{"variable-size object passed by value"};
    std::vector<string> attributes;
    if (!is_gimple_reg(decl)) addAlignment(attributes, decl);
    declared += "  " + attributeList(attributes) + declareVariable(decl, name) + ";\n";
    return name;
  }

  string declareVariable(tree decl, const string &name) {
    tree type = TREE_TYPE(decl);
    string storage = fitsRegister(type) && !is_gimple_reg(decl) ? "auto " : "";
    return storage + types.declare(type, name, TREE_THIS_VOLATILE(decl) ? TYPE_QUAL_VOLATILE : 0);
  }

  const string &ssaName(tree name) {
    string &spelled = ssaNames[SSA_NAME_VERSION(name)];
    if (!spelled.empty()) return spelled;
    tree type = TREE_TYPE(name);
    tree decl = SSA_NAME_VAR(name);
    bool isParameter =
        decl && (TREE_CODE(decl) == PARM_DECL || (TREE_CODE(decl) == RESULT_DECL && DECL_BY_REFERENCE(decl)));
    if (!fitsRegister(type)) throw Unsupported{describeType(type)};
    bool named = decl && (isParameter || DECL_NAME(decl)) && is_gimple_reg(decl) && compatible(type, TREE_TYPE(decl));
    spelled = versioned(named ? variable(decl) : "", SSA_NAME_VERSION(name));
    if (!named) declared += "  " + types.declare(type, spelled) + ";\n";
    if (SSA_NAME_IS_DEFAULT_DEF(name)) spelled += "(D)";
    return spelled;
  }

  // Gives a default definition a name that a statement may define.
  string redefine(tree name) {
    return ssaNames[SSA_NAME_VERSION(name)] = versioned(variable(SSA_NAME_VAR(name)), SSA_NAME_VERSION(name));
  }

  string versioned(const string &base, unsigned version = 0) {
    string name = base + "_" + to_string(version ? version : nextVersion++);
    while (names.has(name) || symbols.hasName(name)) {
      // optc's answer knows a register by its version.
      if (version && symbols.originals) throw Unsupported{"a variable named like the register " + name};
      name = base + "_" + to_string(nextVersion++);
    }
    names.reserve(name);
    return name;
  }

  // A new register, or a new variable for a type that no register holds.
  string temporary(tree type) {
    if (!fitsRegister(type) && !AGGREGATE_TYPE_P(type)) throw Unsupported{describeType(type)};
    string name = fitsRegister(type) ? versioned("") : claim("");
    declared += "  " + types.declare(type, name) + ";\n";
    return name;
  }

private:
  Types &types;
  Symbols &symbols;
  NameScope names;
  std::unordered_map<unsigned, string> variableNames;
  std::vector<string> ssaNames;
  unsigned nextVersion;
  string declared;
  std::unordered_map<unsigned, string> constantNames;

  string giveName(tree decl, const string &wanted) {
    string name = variableNames[DECL_UID(decl)] = claim(wanted);
    if (symbols.originals) symbols.originals->objects[name] = decl;
    return name;
  }
};
