// A function: its signature, blocks, PHIs and jumps.
#pragma once

#include "asm.h"
#include "assignments.h"
#include "calls.h"

inline gimple *lastOf(basic_block block) { return gsi_stmt(gsi_last_nondebug_bb(block)); }

// False for the edges by which GCC models a second return from `setjmp`. The IR has none, and such a function is never
// optimized.
inline bool isOrdinary(edge e) {
  if (!(e->flags & (EDGE_ABNORMAL | EDGE_FAKE))) return true;
  return e->src->index != ENTRY_BLOCK && lastOf(e->src) && computed_goto_p(lastOf(e->src));
}

// A variable that is bound to a register and never given a value reads the register, which the IR cannot do.
inline void checkNamedRegisters(function *fun) {
  std::unordered_set<tree> written;
  basic_block block;
  FOR_EACH_BB_FN(block, fun) {
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at)) {
      written.insert(gimple_get_lhs(gsi_stmt(at)));
      gasm *statement = dyn_cast<gasm *>(gsi_stmt(at));
      for (unsigned output = 0; statement && output < gimple_asm_noutputs(statement); output++) {
        tree value = TREE_VALUE(gimple_asm_output_op(statement, output));
        bool alsoRead = false;
        for (unsigned input = 0; input < gimple_asm_ninputs(statement); input++)
          alsoRead |= TREE_VALUE(gimple_asm_input_op(statement, input)) == value;
        if (!alsoRead) written.insert(value);
      }
    }
  }
  forEachTree(fun, [&](tree node) {
    if (isNamedRegister(node) && isLocal(node) && !written.count(node)) throw Unsupported{"reading a named register"};
  });
}

// Refuses what would change the meaning of statements that look ordinary.
inline void checkFunction(function *fun) {
  if (DECL_STATIC_CHAIN(fun->decl)) throw Unsupported{"nested function"};
  checkCallingConvention(TREE_TYPE(fun->decl));
  if (opt_for_fn(fun->decl, flag_trapv)) throw Unsupported{"-ftrapv"};
  if (fun->can_throw_non_call_exceptions) throw Unsupported{"-fnon-call-exceptions"};
  checkNamedRegisters(fun);
  forEachTree(fun, [&](tree node) {
    tree type = CODE_CONTAINS_STRUCT(TREE_CODE(node), TS_TYPED) ? TREE_TYPE(node) : NULL_TREE;
    if (!type) return;
    if (FLOAT_TYPE_P(type) && opt_for_fn(fun->decl, flag_rounding_math)) throw Unsupported{"-frounding-math"};
    if (FLOAT_TYPE_P(type) && opt_for_fn(fun->decl, flag_signaling_nans)) throw Unsupported{"-fsignaling-nans"};
    if (POINTER_TYPE_P(type)) type = TREE_TYPE(type);
    if (!ADDR_SPACE_GENERIC_P(TYPE_ADDR_SPACE(strip_array_types(type)))) throw Unsupported{"named address space"};
  });
}

// Refuses edges and registers that a listing can describe, but that the way back cannot make again.
inline void checkRebuildable(function *fun) {
  if (fun->calls_setjmp) throw Unsupported{"setjmp"};
  if (fun->has_forced_label_in_static) throw Unsupported{"the address of a label"};
  forEachTree(fun, [](tree node) {
    if (isNamedRegister(node)) throw Unsupported{"a named register"};
  });
  basic_block block;
  FOR_EACH_BB_FN(block, fun) {
    gasm *last = safe_dyn_cast<gasm *>(lastOf(block));
    if (last && gimple_asm_nlabels(last) > 0) throw Unsupported{"asm goto"};
    if (bb_has_eh_pred(block)) throw Unsupported{"exception handling"};
    if (bb_has_abnormal_pred(block)) throw Unsupported{"computed goto"};
    // These name loops by number, and the vectorizer must find each loop to get rid of its call.
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at))
      for (internal_fn choice : {IFN_LOOP_VECTORIZED, IFN_LOOP_DIST_ALIAS})
        if (gimple_call_internal_p(gsi_stmt(at), choice)) throw Unsupported{"a loop that waits for the vectorizer"};
  }
}

class FunctionPrinter {
public:
  // The place of what is being printed, and so of a construct that is refused.
  location_t location;

  FunctionPrinter(function *fun, Types &types, Symbols &symbols)
      : location(DECL_SOURCE_LOCATION(fun->decl)), fun(fun), symbols(symbols), originals(symbols.originals),
        frame(fun, types, symbols), out(types, symbols, frame) {}

  string print() {
    tree decl = fun->decl;
    if (originals) checkRebuildable(fun);
    checkFunction(fun);
    const Symbols::Symbol &symbol = symbols.bodyOf(decl);
    std::vector<string> attributes = symbols.attributesOf(decl, symbol);
    if (opt_for_fn(decl, flag_wrapv)) attributes.push_back("wrapv");
    Signature signature = originals ? signatureWithin() : Signature::of(decl);
    std::vector<string> parameters = declareParameters(signature);
    if (originals) locate(nullptr);
    string place = originals ? std::exchange(out.body, "") : "";

    computePhiConstants();
    printEntry();
    basic_block block;
    FOR_EACH_BB_FN(block, fun) printBlock(block);
    parameters.insert(parameters.end(), frame.constantParameters.begin(), frame.constantParameters.end());
    string text = "\n" + place + attributeList(attributes) + (symbol.internal ? "static " : "");
    text += signature.declare(out.types, symbol.name, parameters) + "\n{\n";
    return text + frame.declarations() + out.body.substr(frame.declarations().empty()) + "}\n";
  }

private:
  function *fun;
  Symbols &symbols;
  Originals *originals;
  Frame frame;
  Expressions out;
  NameScope labels;
  expanded_location lastPlace = {};
  std::unordered_map<tree, string> phiConstants;

  // A function that will come back has a line for each statement, with its number.
  void locate(gimple *statement) {
    if (statement && gimple_has_location(statement)) location = gimple_location(statement);
    expanded_location place = expand_location(location);
    if (!place.file || place.line == 0)
      place = {lastPlace.file ? lastPlace.file : main_input_filename, originals ? 1 : 0};
    bool sameFile = lastPlace.file && strcmp(place.file, lastPlace.file) == 0;
    if (!originals && (place.line == 0 || (sameFile && place.line == lastPlace.line))) return;
    lastPlace = place;
    out.body += "  # LINE " + to_string(place.line) + (originals ? " @" + enrol(statement) : "");
    out.body += (sameFile ? "" : " " + quote(place.file)) + "\n";
  }

  string enrol(gimple *statement) {
    originals->statements.push_back(statement);
    return to_string(originals->statements.size() - 1);
  }

  // Debug statements stay out of the listing, so that `-g` changes no decision.
  void noteDebug(gimple *statement) {
    string &table = originals->debugTable += enrol(statement) + " " + to_string(gimple_bb(statement)->index);
    ssa_op_iter uses;
    tree name;
    FOR_EACH_SSA_TREE_OPERAND(name, statement, uses, SSA_OP_USE) table += " " + to_string(SSA_NAME_VERSION(name));
    table += "\n";
  }

  // The parameters that the body sees. In C++ they include the address at which a result is built.
  std::vector<tree> parametersWithin() {
    std::vector<tree> parameters;
    for (tree parameter = DECL_ARGUMENTS(fun->decl); parameter; parameter = DECL_CHAIN(parameter))
      parameters.push_back(parameter);
    if (DECL_BY_REFERENCE(DECL_RESULT(fun->decl))) parameters.push_back(DECL_RESULT(fun->decl));
    return parameters;
  }

  Signature signatureWithin() {
    Signature signature(TREE_TYPE(fun->decl));
    if (DECL_BY_REFERENCE(DECL_RESULT(fun->decl))) signature.result = TREE_TYPE(DECL_RESULT(fun->decl));
    signature.parameters.clear();
    for (tree parameter : parametersWithin()) signature.parameters.push_back(TREE_TYPE(parameter));
    signature.prototyped = true;
    return signature;
  }

  std::vector<string> declareParameters(const Signature &signature) {
    std::vector<string> spelled;
    for (tree parameter : parametersWithin()) {
      tree type = TREE_TYPE(parameter);
      if (spelled.size() == signature.parameters.size())
        throw Unsupported{"a definition that contradicts its prototype"};
      tree passed = signature.parameters[spelled.size()];
      if (hasVariableSize(type)) throw Unsupported{"variable-size object passed by value"};
      if (!fitsRegister(type) && !AGGREGATE_TYPE_P(type)) throw Unsupported{describeType(type)};
      bool isRealigned = !originals && isScalar(type) && !is_gimple_reg(parameter) && TYPE_USER_ALIGN(type) &&
                         TYPE_ALIGN_UNIT(type) > naturalAlignment(type);
      if (!compatible(type, passed) || isRealigned) spelled.push_back(receiveCopy(parameter, passed));
      else {
        string name = frame.nameParameter(parameter);
        spelled.push_back(frame.declareVariable(parameter, (TYPE_RESTRICT(type) ? "restrict " : "") + name));
      }
    }
    return spelled;
  }

  // An old-style definition receives an `int` or a `double`, and converts it to the declared type. A parameter that
  // must be aligned beyond its type moves to a local too.
  string receiveCopy(tree parameter, tree passed) {
    string name = frame.claim(sourceName(parameter));
    string conversion = out.cast(TREE_TYPE(parameter)) + frame.versioned(name) + "(D)";
    if (!is_gimple_reg(parameter))
      out.emit(frame.variable(parameter) + " = " + out.compute(TREE_TYPE(parameter), conversion));
    else if (tree value = ssa_default_def(fun, parameter)) out.emit(frame.redefine(value) + " = " + conversion);
    return out.types.declare(passed, name);
  }

  // An opaque constant takes a statement, for which a PHI has no room.
  void computePhiConstants() {
    basic_block block;
    FOR_EACH_BB_FN(block, fun) {
      for (gphi_iterator at = gsi_start_nonvirtual_phis(block); !gsi_end_p(at); gsi_next_nonvirtual_phi(&at)) {
        for (unsigned argument = 0; argument < gimple_phi_num_args(at.phi()); argument++) {
          tree value = gimple_phi_arg_def(at.phi(), argument);
          if (TREE_CODE(value) != SSA_NAME && !isScalar(TREE_TYPE(value))) phiConstants[value] = out.operand(value);
        }
      }
    }
  }

  // GCC's entry block is left out when the first real block can take its place.
  void printEntry() {
    basic_block entry = ENTRY_BLOCK_PTR_FOR_FN(fun);
    basic_block first = single_succ(entry);
    if (out.body.empty() && first == entry->next_bb && single_pred_p(first) && gimple_seq_empty_p(phi_nodes(first)))
      return;
    out.body = "\n  " + label(entry) + " :\n" + out.body;
    out.emit("goto " + label(first));
  }

  int numberOf(basic_block block) { return block->index == ENTRY_BLOCK ? last_basic_block_for_fn(fun) : block->index; }
  string label(basic_block block) { return "<bb " + to_string(numberOf(block)) + ">"; }

  static string probability(edge e) {
    if (!e->probability.initialized_p()) return "";
    char text[16];
    snprintf(text, sizeof text, " [%.2f%%]", e->probability.to_reg_br_prob_base() * 100.0 / REG_BR_PROB_BASE);
    return text;
  }

  static string count(basic_block block) {
    if (!block->count.initialized_p()) return " ";
    return (block->count.ipa_p() ? " [count: " : " [local count: ") + to_string(block->count.to_gcov_type()) + "]";
  }

  void printBlock(basic_block block) {
    gimple *last = lastOf(block);
    if (last && gimple_call_internal_p(last, IFN_ABNORMAL_DISPATCHER)) return;
    if (bb_has_eh_pred(block)) throw Unsupported{"exception handling"};
    out.body += "\n  " + label(block) + count(block) + ":\n";
    printSourceLabel(block);
    for (gphi_iterator at = gsi_start_nonvirtual_phis(block); !gsi_end_p(at); gsi_next_nonvirtual_phi(&at))
      printPhi(at.phi());
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at)) {
      if (!is_gimple_debug(gsi_stmt(at))) printStatement(gsi_stmt(at));
      else if (originals) noteDebug(gsi_stmt(at));
    }
    if (last && (is_ctrl_stmt(last) || (is_a<gasm *>(last) && gimple_asm_nlabels(as_a<gasm *>(last)) > 0))) return;
    if (originals) locate(nullptr);
    for (edge e : block->succs) {
      if (!isOrdinary(e)) continue;
      if (e->dest == EXIT_BLOCK_PTR_FOR_FN(fun)) out.emit("return");
      else if (e->dest != block->next_bb || originals) out.emit("goto " + label(e->dest));
      return;
    }
    if (!last || !gimple_call_builtin_p(last, BUILT_IN_UNREACHABLE)) out.emit("__builtin_unreachable ()");
  }

  void printSourceLabel(basic_block block) {
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at) && is_a<glabel *>(gsi_stmt(at)); gsi_next(&at)) {
      tree decl = gimple_label_label(as_a<glabel *>(gsi_stmt(at)));
      if (DECL_ARTIFICIAL(decl) || !DECL_NAME(decl)) continue;
      out.body += labels.claim(sourceName(decl), "_") + ":\n";
      return;
    }
  }

  void printPhi(gphi *phi) {
    if (originals) locate(phi);
    string result = out.operand(gimple_phi_result(phi));
    std::vector<string> arguments;
    for (unsigned at = 0; at < gimple_phi_num_args(phi); at++) {
      edge e = gimple_phi_arg_edge(phi, at);
      if (!isOrdinary(e)) continue;
      tree value = gimple_phi_arg_def(phi, at);
      string spelled = phiConstants.count(value) ? phiConstants[value] : out.operand(value);
      arguments.push_back(spelled + "(" + to_string(numberOf(e->src)) + ")");
    }
    out.body += "  # " + result + " = PHI <" + join(arguments) + ">\n";
  }

  void printStatement(gimple *statement) {
    enum gimple_code code = gimple_code(statement);
    if (code == GIMPLE_NOP || code == GIMPLE_PREDICT || (!originals && definesPair(statement))) return;
    if (code == GIMPLE_CALL) exposeResult(gimple_call_lhs(statement));
    if (code != GIMPLE_LABEL) locate(statement);
    switch (code) {
    case GIMPLE_LABEL:
      if (DECL_NONLOCAL(gimple_label_label(as_a<glabel *>(statement)))) throw Unsupported{"nested function"};
      if (originals && FORCED_LABEL(gimple_label_label(as_a<glabel *>(statement))))
        throw Unsupported{"the address of a label"};
      return;
    case GIMPLE_ASSIGN:
      return Assignments(out).print(as_a<gassign *>(statement));
    case GIMPLE_CALL:
      return Calls(out).print(as_a<gcall *>(statement));
    case GIMPLE_ASM:
      return printAsm(as_a<gasm *>(statement));
    case GIMPLE_COND:
      return printBranch(as_a<gcond *>(statement));
    case GIMPLE_SWITCH:
      return printSwitch(as_a<gswitch *>(statement));
    case GIMPLE_RETURN: {
      tree value = gimple_return_retval(as_a<greturn *>(statement));
      return out.emit(!value ? "return" : "return " + (out.isLiteral(value) ? number(value) : out.value(value)));
    }
    case GIMPLE_GOTO:
      return printComputedGoto(as_a<ggoto *>(statement));
    case GIMPLE_RESX:
    case GIMPLE_EH_DISPATCH:
      throw Unsupported{"exception handling"};
    default:
      throw Unsupported{gimple_code_name[code]};
    }
  }

  // A C++ callee builds such an object in its place, and may keep the address. This is no statement of GCC's.
  void exposeResult(tree result) {
    if (!result || !TREE_ADDRESSABLE(TREE_TYPE(result))) return;
    out.body += "  # LINE " + to_string(lastPlace.line) + "\n";
    out.compute(ptr_type_node, ".OPAQUE (" + out.compute(ptr_type_node, out.address(result)) + ")");
  }

  void printAsm(gasm *statement) {
    string choice = Asm(out, statement).print();
    if (choice.empty()) return;
    std::vector<string> cases;
    for (unsigned at = 0; at < gimple_asm_nlabels(statement); at++) {
      basic_block target = label_to_block(fun, TREE_VALUE(gimple_asm_label_op(statement, at)));
      cases.push_back("case " + to_string(at + 1) + ": " + label(target));
    }
    edge next = find_fallthru_edge(gimple_bb(statement)->succs);
    cases.insert(cases.begin(), "default: " + label((next ? next : EDGE_SUCC(gimple_bb(statement), 0))->dest));
    out.body += "  switch (" + choice + ") <" + join(cases) + ">\n";
  }

  void printComputedGoto(ggoto *jump) {
    std::vector<string> operands = {out.operand(gimple_goto_dest(jump))}, cases;
    for (edge e : gimple_bb(jump)->succs) {
      for (gimple_stmt_iterator at = gsi_start_bb(e->dest); !gsi_end_p(at) && is_a<glabel *>(gsi_stmt(at));
           gsi_next(&at)) {
        tree target = gimple_label_label(as_a<glabel *>(gsi_stmt(at)));
        if (!FORCED_LABEL(target)) continue;
        unsigned number = symbols.labels.numberOf(target);
        cases.push_back((cases.empty() ? "default" : "case " + to_string(number ? number : cases.size())) + ": " +
                        label(e->dest));
        if (!number) operands.push_back(out.address(target));
      }
    }
    if (cases.empty()) return out.emit("__builtin_unreachable ()");
    string choice = operands.size() > 1 ? out.compute(integer_type_node, ".GOTO (" + join(operands) + ")")
                                        : out.compute(sizetype, out.cast(sizetype) + operands[0]);
    out.body += "  switch (" + choice + ") <" + join(cases) + ">\n";
  }

  void printBranch(gcond *branch) {
    edge ifTrue, ifFalse;
    extract_true_false_edges_from_block(gimple_bb(branch), &ifTrue, &ifFalse);
    string condition =
        Assignments(out).comparison(gimple_cond_code(branch), gimple_cond_lhs(branch), gimple_cond_rhs(branch));
    out.body += "  if (" + condition + ")\n    goto " + label(ifTrue->dest) + ";" + probability(ifTrue) +
                "\n  else\n    goto " + label(ifFalse->dest) + ";" + probability(ifFalse) + "\n";
  }

  void printSwitch(gswitch *statement) {
    std::vector<string> cases;
    for (unsigned at = 0; at < gimple_switch_num_labels(statement); at++) {
      tree item = gimple_switch_label(statement, at);
      string values = at == 0 ? "default" : "case " + decimal(CASE_LOW(item));
      if (CASE_HIGH(item)) values += " ... " + decimal(CASE_HIGH(item));
      edge e = gimple_switch_edge(fun, statement, at);
      cases.push_back(values + ": " + label(e->dest) + probability(e));
    }
    string operand = out.typedOperand(gimple_switch_index(statement));
    out.body += "  switch (" + operand + ") <" + join(cases) + ">\n";
  }
};

// Adds a function to the listing: its definition, or a declaration that names what the IR cannot express.
inline void addFunction(function *fun, Listing &listing, Types &types, Symbols &symbols) {
  tree decl = fun->decl;
  Symbols::Symbol &symbol = symbols.declareBody(decl);
  Piece &declaration = *symbol.declaration;
  Piece &definition = listing.create();
  basic_block block;
  FOR_EACH_BB_FN(block, fun) {
    if (gimple *last = lastOf(block); last && computed_goto_p(last))
      symbols.labels.findOffsetJump(fun, gimple_goto_dest(last));
  }
  FunctionPrinter printer(fun, types, symbols);
  try {
    Listing::Writing writing(listing, definition);
    definition.text = printer.print();
    definition.rank = sourceRank(decl);
    definition.kept = isWanted(decl);
    declaration.uses.insert(&definition);
    if (!symbol.label.empty()) definition.uses.insert(&declaration);
    listing.place(FUNCTIONS, definition);
  } catch (const Unsupported &failure) {
    Listing::Writing writing(listing, declaration);
    string attribute = unsupportedAttribute(failure, expand_location(printer.location));
    declaration.text = symbols.prototype(decl, symbol, {attribute});
    declaration.kept = isWanted(decl);
  }
}
