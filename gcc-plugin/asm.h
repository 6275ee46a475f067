// `asm` statements.
#pragma once

#include "expressions.h"

inline bool isNamedRegister(tree value) { return VAR_P(value) && DECL_HARD_REGISTER(value); }

class Asm {
public:
  Asm(Expressions &out, gasm *statement) : out(out), statement(statement) {
    for (unsigned at = 0; at < gimple_asm_noutputs(statement); at++)
      outputs.push_back(gimple_asm_output_op(statement, at));
    for (unsigned at = 0; at < gimple_asm_ninputs(statement); at++)
      inputs.push_back(gimple_asm_input_op(statement, at));
  }

  // Returns the name that says which label an `asm goto` has chosen.
  string print() {
    if (!out.comesBack() && onlyHidesValues()) {
      printBarriers();
      return "";
    }
    std::vector<string> lists = {operandList(outputs), operandList(inputs)}, clobbers, labels;
    for (unsigned at = 0; at < gimple_asm_nclobbers(statement); at++)
      clobbers.push_back(quote(TREE_STRING_POINTER(TREE_VALUE(gimple_asm_clobber_op(statement, at)))));
    for (unsigned at = 0; at < gimple_asm_nlabels(statement); at++)
      labels.push_back(quote(sourceName(TREE_VALUE(gimple_asm_label_op(statement, at)))));
    lists.push_back(join(clobbers));
    if (!labels.empty()) lists.push_back(join(labels));

    string text = string("__asm__") + (gimple_asm_volatile_p(statement) ? " __volatile__" : "") +
                  (gimple_asm_inline_p(statement) ? " __inline__" : "") + (labels.empty() ? "(" : " goto(") +
                  quote(gimple_asm_string(statement));
    if (!isBasicAsm(statement))
      for (const string &list : lists) text += " : " + list;
    if (!labels.empty()) return out.compute(integer_type_node, text + ")");
    out.emit(text + ")");
    return "";
  }

private:
  Expressions &out;
  gasm *statement;
  std::vector<tree> outputs, inputs;

  static string constraintOf(tree operand) { return TREE_STRING_POINTER(TREE_VALUE(TREE_PURPOSE(operand))); }

  // A variable that is bound to a register becomes an ordinary one, and its constraint names the register.
  string operandList(const std::vector<tree> &operands) {
    std::vector<string> spelled;
    for (tree operand : operands) {
      tree value = TREE_VALUE(operand);
      string constraint = constraintOf(operand);
      if (labelIn(value)) throw Unsupported{"the address of a label in an asm"};
      if (isNamedRegister(value) && !ISDIGIT(constraint[0])) {
        string name = IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(value));
        constraint =
            constraint.substr(0, constraint.find_first_not_of("=&%")) + "{" + name.substr(name[0] == '*') + "}";
      }
      spelled.push_back(quote(constraint) + " " +
                        (is_gimple_val(value) && !DECL_P(value) ? out.typedOperand(value) : out.reference(value)));
    }
    return join(spelled);
  }

  // The input that gives an output its value, by naming it with its number.
  tree inputTiedTo(unsigned output) const {
    for (tree input : inputs)
      if (constraintOf(input) == to_string(output)) return TREE_VALUE(input);
    return NULL_TREE;
  }

  // Whether the statement has no text, and does nothing that `.OPAQUE` and a plain barrier cannot say.
  bool onlyHidesValues() const {
    string text = gimple_asm_string(statement);
    if (gimple_asm_nlabels(statement) > 0 || text.find_first_not_of(" \t\n") != string::npos) return false;
    for (tree input : inputs)
      if (isNamedRegister(TREE_VALUE(input)) ||
          (is_gimple_val(TREE_VALUE(input)) && !isScalar(TREE_TYPE(TREE_VALUE(input)))))
        return false;
    for (unsigned at = 0; at < outputs.size(); at++) {
      tree output = TREE_VALUE(outputs[at]);
      tree tied = inputTiedTo(at);
      if (isNamedRegister(output) || (TREE_CODE(output) == SSA_NAME && !isScalar(TREE_TYPE(output)))) return false;
      if (tied && !operand_equal_p(tied, output) && !converts(TREE_TYPE(tied), TREE_TYPE(output))) return false;
    }
    return true;
  }

  // Whether a value stays in its register when it is converted.
  static bool converts(tree from, tree to) {
    return isScalar(from) && isScalar(to) && (compatible(from, to) || (!FLOAT_TYPE_P(from) && !FLOAT_TYPE_P(to)));
  }

  void printBarriers() {
    for (tree input : inputs)
      if (!ISDIGIT(constraintOf(input)[0])) expose(TREE_VALUE(input));
    // All inputs are read before any output is written.
    std::vector<string> values;
    for (unsigned at = 0; at < outputs.size(); at++) {
      tree output = TREE_VALUE(outputs[at]), type = TREE_TYPE(output), tied = inputTiedTo(at);
      if (tied && converts(TREE_TYPE(tied), type)) values.push_back(out.converted(tied, type));
      else values.push_back(TREE_CODE(output) == SSA_NAME ? out.typedOperand(build_zero_cst(type)) : "");
    }
    for (unsigned at = 0; at < outputs.size(); at++) {
      if (values[at].empty()) expose(TREE_VALUE(outputs[at]));
      else out.deliver(TREE_VALUE(outputs[at]), ".OPAQUE (" + values[at] + ")");
    }
    if (std::all_of(values.begin(), values.end(), [](const string &value) { return value.empty(); }))
      out.emit("__asm__ __volatile__(\"\" :  :  : \"memory\")");
  }

  void expose(tree value) {
    if (is_gimple_val(value)) out.compute(TREE_TYPE(value), ".OPAQUE (" + out.typedOperand(value) + ")");
    else out.compute(ptr_type_node, ".OPAQUE (" + out.compute(ptr_type_node, out.address(value)) + ")");
  }
};
