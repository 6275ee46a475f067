// Operands and memory references. What the IR has no one form for is computed first, in statements of its own.
#pragma once

#include "frame.h"

class Expressions {
public:
  Types &types;
  Frame &frame;
  // The lines of the function so far.
  string body;

  Expressions(Types &types, Symbols &symbols, Frame &frame) : types(types), frame(frame), symbols(symbols) {}

  void emit(const string &statement) { body.append("  ").append(statement).append(";\n"); }

  string compute(tree type, const string &expression) {
    string name = frame.temporary(type);
    emit(name + " = " + expression);
    return name;
  }

  // A scalar in a place that gives its type.
  string operand(tree value) {
    if (!isScalar(TREE_TYPE(value))) throw Unsupported{describeType(TREE_TYPE(value))};
    if (TREE_CODE(value) == SSA_NAME) return frame.ssaName(value);
    if (isNumber(value)) return number(value);
    if (TREE_CODE(value) != ADDR_EXPR) return load(value);
    string text = address(TREE_OPERAND(value, 0));
    return is_gimple_min_invariant(value) ? text : compute(TREE_TYPE(value), text);
  }

  string typedOperand(tree value) { return isNumber(value) ? typedNumber(value, types) : operand(value); }

  // A scalar, or the reference that holds a value of any other type. Only a copy can read a volatile one.
  string value(tree value) {
    if (isScalar(TREE_TYPE(value))) return typedOperand(value);
    if (!TREE_THIS_VOLATILE(value)) return reference(value);
    string copy = frame.temporary(TREE_TYPE(value));
    emit(copy + " ={v} " + reference(value));
    return copy;
  }

  string converted(tree value, tree type) {
    if (compatible(TREE_TYPE(value), type)) return typedOperand(value);
    if (isNumber(value)) return typedNumber(fold_convert(type, value), types);
    return compute(type, cast(type) + operand(value));
  }

  string cast(tree type) {
    if (!isScalar(type)) throw Unsupported{describeType(type)};
    return "(" + types.declare(type) + ") ";
  }

  // As in GCC's dumps, a function or a string stands for its own address.
  string address(tree of) {
    string text = reference(of);
    return (TREE_CODE(of) == FUNCTION_DECL || text.back() == '"' ? "" : "&") + text;
  }

  string callee(gcall *call) {
    tree decl = gimple_call_fndecl(call);
    bool inlined = decl && isForcedInline(decl) && decl != cfun->decl;
    return inlined ? symbols.mentionBody(decl) : typedOperand(gimple_call_fn(call));
  }

  string reference(tree node) {
    tree type = TREE_TYPE(node);
    if (reverse_storage_order_for_component_p(node)) throw Unsupported{"scalar_storage_order"};
    switch (TREE_CODE(node)) {
    case SSA_NAME:
      return isScalar(type) ? spill(node) : frame.ssaName(node);
    case INTEGER_CST:
    case REAL_CST:
    case COMPLEX_CST:
    case VECTOR_CST:
    case CONSTRUCTOR:
      return spill(node);
    case MEM_REF:
    case TARGET_MEM_REF:
      return dereference(node);
    case COMPONENT_REF:
      return member(node);
    case ARRAY_REF:
      return element(node);
    case BIT_FIELD_REF:
      return bits(node);
    case VIEW_CONVERT_EXPR:
      return viewed(TREE_OPERAND(node, 0), type);
    case REALPART_EXPR:
    case IMAGPART_EXPR:
      throw Unsupported{"complex"};
    case WITH_SIZE_EXPR:
      throw Unsupported{"variable-size object passed by value"};
    default:
      return isLocal(node) ? frame.variable(node) : object(node);
    }
  }

private:
  Symbols &symbols;

  string load(tree source) {
    string name = frame.temporary(TREE_TYPE(source));
    emit(name + (TREE_THIS_VOLATILE(source) ? " ={v} " : " = ") + reference(source));
    return name;
  }

  // Puts a register's value in memory, where its bytes can be selected.
  string spill(tree scalar) {
    string text = operand(scalar);
    tree variable = create_tmp_var_raw(TREE_TYPE(scalar));
    TREE_ADDRESSABLE(variable) = true;
    emit(frame.variable(variable) + " = " + text);
    return frame.variable(variable);
  }

  // Two declarations of one symbol, and an alias and its target, may differ in type.
  string object(tree node) {
    string name = symbols.mention(node);
    if (!VAR_P(node) || compatible(TREE_TYPE(node), TREE_TYPE(Symbols::resolve(node)))) return name;
    return "MEM[(" + types.declarePointerTo(TREE_TYPE(node)) + ")&" + name + "]";
  }

  string viewed(tree of, tree type) {
    if (int_size_in_bytes(type) > 0 && int_size_in_bytes(type) == int_size_in_bytes(TREE_TYPE(of)))
      return "VIEW_CONVERT_EXPR<" + types.declare(type) + ">(" + reference(of) + ")";
    return at(type, compute(ptr_type_node, address(of)));
  }

  string at(tree type, const string &pointer) { return "MEM[(" + types.declarePointerTo(type) + ")" + pointer + "]"; }

  static string selectable(const string &reference) { return reference[0] == '*' ? "(" + reference + ")" : reference; }

  string dereference(tree node) {
    tree type = TREE_TYPE(node);
    tree pointer = TREE_OPERAND(node, 0);
    HOST_WIDE_INT offset = int_cst_value(TREE_OPERAND(node, 1));
    bool indexed = TREE_CODE(node) == TARGET_MEM_REF && (TMR_INDEX(node) || TMR_INDEX2(node));
    string text = operand(pointer);
    if (indexed && TMR_INDEX2(node))
      text = compute(ptr_type_node, text + " + " + converted(TMR_INDEX2(node), sizetype));
    // The reader bounds constant offsets, which loop optimizations may push anywhere.
    if (absu_hwi(offset) >> 40) {
      text = compute(ptr_type_node, text + " + " + decimal(size_int(offset)));
      offset = 0;
      indexed = true;
    }
    if (offset != 0) text += " + " + to_string(offset) + "B";
    if (TREE_CODE(node) == TARGET_MEM_REF && TMR_INDEX(node))
      text += " + " + converted(TMR_INDEX(node), sizetype) + " * " + (TMR_STEP(node) ? decimal(TMR_STEP(node)) : "1");

    types.require(type);
    if (COMPLETE_TYPE_P(type) && TYPE_ALIGN_UNIT(type) < naturalAlignment(type)) {
      tree unit = build_nonstandard_integer_type(std::min(TYPE_ALIGN(type), 64u), true);
      return "MEM <" + types.declare(type) + "> [(" + types.declarePointerTo(unit) + ")" + text + "]";
    }
    bool plain = offset == 0 && !indexed && TREE_CODE(pointer) == SSA_NAME;
    return plain && pointsAt(pointer, type) ? "*" + text : at(type, text);
  }

  // A name is declared with the type of its variable.
  bool pointsAt(tree pointer, tree type) {
    tree declared = TREE_TYPE(SSA_NAME_VAR(pointer) ? SSA_NAME_VAR(pointer) : pointer);
    return !VOID_TYPE_P(type) && compatible(TREE_TYPE(declared), type) &&
           compatible(TREE_TYPE(TREE_TYPE(pointer)), type);
  }

  // The address of `of` plus `count * unit` bytes, where GCC may have computed `count` at run time.
  string advanced(tree of, const string &count, HOST_WIDE_INT unit) {
    string start = compute(ptr_type_node, address(of));
    return compute(ptr_type_node, start + " + " + compute(sizetype, count + " * " + to_string(unit)));
  }

  string member(tree node) {
    tree of = TREE_OPERAND(node, 0);
    tree field = TREE_OPERAND(node, 1);
    tree record = DECL_CONTEXT(field);
    if (hasVariableSize(record)) {
      if (DECL_BIT_FIELD(field)) throw Unsupported{"bit-field in a struct of variable size"};
      tree computed = TREE_OPERAND(node, 2);
      string count = converted(computed ? computed : DECL_FIELD_OFFSET(field), sizetype);
      string pointer = advanced(of, count, computed ? DECL_OFFSET_ALIGN(field) / BITS_PER_UNIT : 1);
      return at(TREE_TYPE(node),
                pointer + " + " + to_string(tree_to_shwi(DECL_FIELD_BIT_OFFSET(field)) / BITS_PER_UNIT) + "B");
    }
    // The members that GCC makes up to cover a run of bit-fields are in no declaration.
    if (!DECL_NAME(field) && DECL_BIT_FIELD_TYPE(field) == NULL_TREE && !RECORD_OR_UNION_TYPE_P(TREE_TYPE(field)))
      return at(TREE_TYPE(node),
                compute(ptr_type_node, address(of)) + " + " + to_string(int_byte_position(field)) + "B");
    types.require(record);
    string outer = compatible(TREE_TYPE(of), record) ? reference(of) : viewed(of, record);
    return (outer[0] == '*' ? outer.substr(1) + "->" : outer + ".") + types.fieldName(field);
  }

  string element(tree node) {
    tree of = TREE_OPERAND(node, 0);
    tree index = TREE_OPERAND(node, 1);
    tree type = TREE_TYPE(TREE_TYPE(of));
    if (!hasVariableSize(type))
      return selectable(reference(of)) + "[" + (isNumber(index) ? decimal(index) : operand(index)) + "]";
    tree computed = TREE_OPERAND(node, 3);
    if (!computed) throw Unsupported{"array of variable-size elements"};
    string count = compute(sizetype, converted(index, sizetype) + " * " + converted(computed, sizetype));
    return at(type, advanced(of, count, TYPE_ALIGN_UNIT(type)));
  }

  // Left to itself, the reader takes the bits for an unsigned integer.
  string bits(tree node) {
    tree of = TREE_OPERAND(node, 0);
    tree type = TREE_TYPE(node);
    tree size = TREE_OPERAND(node, 1);
    string text = "BIT_FIELD_REF <" + join({reference(of), decimal(size), decimal(TREE_OPERAND(node, 2))}) + ">";
    bool isPlain = INTEGRAL_TYPE_P(type) && TYPE_UNSIGNED(type) && TYPE_PRECISION(type) == tree_to_uhwi(size);
    return isPlain ? text : "VIEW_CONVERT_EXPR<" + types.declare(type) + ">(" + text + ")";
  }
};
