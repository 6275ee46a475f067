// Operands and memory references. What the IR has no one form for is computed first, in statements of its own.
#pragma once

#include "frame.h"

// The call of a virtual function also says whose it is.
inline tree calleeOf(gcall *call) {
  tree callee = gimple_call_fn(call);
  return TREE_CODE(callee) == OBJ_TYPE_REF ? OBJ_TYPE_REF_EXPR(callee) : callee;
}

class Expressions {
public:
  Types &types;
  Frame &frame;
  // The lines of the function so far.
  string body;

  Expressions(Types &types, Symbols &symbols, Frame &frame) : types(types), frame(frame), symbols(symbols) {}

  bool comesBack() const { return symbols.originals; }

  void emit(const string &statement, const string &note = "") {
    body.append("  ").append(statement).append(";").append(note).append("\n");
  }

  string compute(tree type, const string &expression) {
    string name = frame.temporary(type);
    emit(name + " = " + expression);
    return name;
  }

  // A register's value, in a place that gives its type.
  string operand(tree value) {
    tree type = TREE_TYPE(value);
    if (!fitsRegister(type)) throw Unsupported{describeType(type)};
    if (TREE_CODE(value) == SSA_NAME) return frame.ssaName(value);
    if (isOpaque(type) && CONSTANT_CLASS_P(value) && comesBack()) return frame.constant(value);
    if (isOpaque(type) && (CONSTANT_CLASS_P(value) || TREE_CODE(value) == CONSTRUCTOR))
      return compute(type, built(value));
    if (isNumber(value)) return number(value);
    if (TREE_CODE(value) != ADDR_EXPR) return load(value);
    string text = address(TREE_OPERAND(value, 0));
    return is_gimple_min_invariant(value) ? text : compute(TREE_TYPE(value), text);
  }

  string typedOperand(tree value) { return isLiteral(value) ? typedNumber(value, types) : operand(value); }

  static bool isLiteral(tree value) { return isNumber(value) && isScalar(TREE_TYPE(value)); }

  // The right side of a statement that makes a constant or a vector of an opaque type.
  string built(tree value) {
    if (CONSTANT_CLASS_P(value) && comesBack()) return frame.constant(value);
    tree type = TREE_TYPE(value);
    std::vector<string> parts;
    if (TREE_CODE(value) == COMPLEX_CST) {
      for (tree part : {TREE_REALPART(value), TREE_IMAGPART(value)}) parts.push_back(operand(part));
      return "COMPLEX_EXPR <" + join(parts) + ">";
    }
    if (VECTOR_TYPE_P(type)) {
      bool isConstant = TREE_CODE(value) == VECTOR_CST;
      for (unsigned at = 0; at < (isConstant ? VECTOR_CST_NELTS(value).to_constant() : CONSTRUCTOR_NELTS(value));
           at++) {
        tree lane = isConstant ? VECTOR_CST_ELT(value, at) : CONSTRUCTOR_ELT(value, at)->value;
        parts.push_back(VECTOR_BOOLEAN_TYPE_P(type) && integer_nonzerop(lane) ? "-1" : operand(lane));
      }
      return "{" + join(parts) + "}";
    }
    if (TREE_CODE(value) == INTEGER_CST && tree_fits_shwi_p(value)) return decimal(value);
    if (TREE_CODE(value) == REAL_CST && !DECIMAL_FLOAT_TYPE_P(type) && real_isfinite(TREE_REAL_CST_PTR(value)))
      return digitsOf(value);
    return at(type, quote(imageOf(value, type)));
  }

  // A register's value, or the reference that holds a value of any other type. Only a copy can read a volatile one.
  string value(tree value) {
    if (fitsRegister(TREE_TYPE(value))) return typedOperand(value);
    if (!TREE_THIS_VOLATILE(value)) return reference(value);
    string copy = frame.temporary(TREE_TYPE(value));
    emit(copy + " ={v} " + reference(value));
    return copy;
  }

  string converted(tree value, tree type) {
    if (compatible(TREE_TYPE(value), type)) return typedOperand(value);
    if (isNumber(value)) return typedOperand(fold_convert(type, value));
    return compute(type, cast(type) + operand(value));
  }

  string cast(tree type) {
    if (!fitsRegister(type)) throw Unsupported{describeType(type)};
    return "(" + types.declare(type) + ") ";
  }

  // As in GCC's dumps, a function or a string stands for its own address.
  string address(tree of) {
    if (TREE_CODE(of) == LABEL_DECL && symbols.labels.numberOf(of)) return to_string(symbols.labels.numberOf(of)) + "B";
    if (TREE_CODE(of) == STRING_CST && !isWideString(of)) return stringObject(of);
    string text = reference(of);
    return (TREE_CODE(of) == FUNCTION_DECL || text.back() == '"' ? "" : "&") + text;
  }

  // Emits a call, with its result going where GCC has it go.
  void deliver(tree result, const string &call) {
    if (!result) return emit(call);
    tree type = TREE_TYPE(result);
    if (TREE_CODE(result) == SSA_NAME) return emit(operand(result) + " = " + call);
    if (!fitsRegister(type) && !TREE_THIS_VOLATILE(result)) return emit(reference(result) + " = " + call);
    string value = compute(type, call);
    emit(reference(result) + (TREE_THIS_VOLATILE(result) ? " ={v} " : " = ") + value);
  }

  string callee(gcall *call) {
    tree decl = gimple_call_fndecl(call);
    bool inlined = decl && isTakenInline(decl) && decl != cfun->decl && !comesBack();
    return inlined ? symbols.mentionBody(decl) : typedOperand(calleeOf(call));
  }

  string reference(tree node) {
    tree type = TREE_TYPE(node);
    if (reverse_storage_order_for_component_p(node)) throw Unsupported{"scalar_storage_order"};
    switch (TREE_CODE(node)) {
    case SSA_NAME:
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
      return "REALPART_EXPR <" + reference(TREE_OPERAND(node, 0)) + ">";
    case IMAGPART_EXPR:
      return "IMAGPART_EXPR <" + reference(TREE_OPERAND(node, 0)) + ">";
    case WITH_SIZE_EXPR:
      throw Unsupported{"variable-size object passed by value"};
    default:
      return isLocal(node) ? frame.variable(node) : object(node);
    }
  }

private:
  Symbols &symbols;

  // The fewest digits that give the number back.
  static string digitsOf(tree constant) {
    const REAL_VALUE_TYPE *real = TREE_REAL_CST_PTR(constant);
    machine_mode mode = TYPE_MODE(TREE_TYPE(constant));
    char text[96];
    for (unsigned digits = 2; digits <= 40; digits++) {
      real_to_decimal(text, real, sizeof text, digits, true);
      REAL_VALUE_TYPE read;
      real_from_string3(&read, text, mode);
      if (real_identical(&read, real)) break;
    }
    return text;
  }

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
    // In a listing a string has the ABI's `char`, which `-funsigned-char` does not change.
    bool isString = TREE_CODE(node) == STRING_CST && !isWideString(node);
    if (isString && TYPE_UNSIGNED(TREE_TYPE(TREE_TYPE(node))) == abiCharIsSigned()) return at(TREE_TYPE(node), name);
    if (!VAR_P(node) || symbols.hasOwnType(node)) return name;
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
    return !VOID_TYPE_P(type) && POINTER_TYPE_P(declared) && compatible(TREE_TYPE(declared), type) &&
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
    bool isMadeUp = !DECL_NAME(field) && !DECL_BIT_FIELD_TYPE(field) && !RECORD_OR_UNION_TYPE_P(TREE_TYPE(field));
    if (isMadeUp || sharesStorage(field))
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
