// Replaces the body of a function with the one in optc's answer. All of the answer is built before anything is changed.
#pragma once

#include "statements.h"

class Rebuilder {
public:
  Rebuilder(function *fun, Originals &originals, Words &words)
      : fun(fun), originals(originals), words(words), values(fun, originals, words), statements(values, words) {}

  void run() {
    try {
      while (!words.atEnd()) read(words.next());
      checkDefinitions();
    } catch (const Unsupported &) {
      for (tree name : values.createdNames) release_ssa_name(name);
      throw;
    }
    commit();
  }

private:
  struct Edge {
    int to;
    int flags;
    profile_probability probability;
  };
  struct Argument {
    int from;
    tree value;
    // What computes the value, on the edge.
    gimple_seq sequence;
  };
  struct Phi {
    tree result;
    std::vector<Argument> arguments;
  };
  struct Block {
    basic_block made;
    profile_count count;
    std::vector<Phi> phis;
    gimple_seq sequence;
    std::vector<Edge> edges;
    // The block that each label of a final `switch` goes to.
    std::vector<int> cases;
  };
  static constexpr int EXIT = -1;

  function *fun;
  Originals &originals;
  Words &words;
  Values values;
  Statements statements;
  std::vector<Block> blocks;
  std::vector<tree> locals, tables;
  bool hasNewCounts = false;

  void read(const string &word) {
    if (word == "at") {
      int number = words.number();
      statements.origin = number < 0 ? nullptr : originals.statements[number];
      // A debug statement lends no other its place, or `-g` would change the line table.
      if (statements.origin && !is_gimple_debug(statements.origin))
        values.location = gimple_location(statements.origin);
    } else if (word == "name") values.declareName();
    else if (word == "local") readLocal();
    else if (word == "table") readTable();
    else if (word == "block") readBlock();
    else if (word == "phi") readPhi();
    else if (!statements.read(word)) {
      readJump(word);
      blocks.back().sequence = std::exchange(values.sequence, nullptr);
    }
  }

  void readLocal() {
    string name = words.next();
    tree local = locals.emplace_back(create_tmp_var_raw(values.type()));
    SET_DECL_ALIGN(local, words.number() * BITS_PER_UNIT);
    DECL_USER_ALIGN(local) = true;
    originals.objects[name] = local;
  }

  void readTable() {
    string name = words.next();
    tree element = values.type();
    vec<constructor_elt, va_gc> *elements = nullptr;
    int count = words.number();
    for (int at = 0; at < count; at++)
      CONSTRUCTOR_APPEND_ELT(elements, size_int(at), fold_convert(element, values.value()));
    tree type = build_array_type_nelts(element, count);
    tree table = tables.emplace_back(build_decl(values.location, VAR_DECL, create_tmp_var_name("table"), type));
    DECL_INITIAL(table) = build_constructor(type, elements);
    TREE_CONSTANT(DECL_INITIAL(table)) = TREE_STATIC(DECL_INITIAL(table)) = true;
    TREE_STATIC(table) = TREE_READONLY(table) = DECL_ARTIFICIAL(table) = DECL_IGNORED_P(table) = true;
    originals.objects[name] = table;
  }

  basic_block oldBlock(int index) {
    return index >= NUM_FIXED_BLOCKS && index < last_basic_block_for_fn(fun) ? BASIC_BLOCK_FOR_FN(fun, index) : nullptr;
  }

  // A block that GCC already has is used again, so that its loop keeps what pragmas have said of it.
  void readBlock() {
    basic_block reused = oldBlock(words.number()), model = oldBlock(words.number());
    profile_count count = (model ? model : ENTRY_BLOCK_PTR_FOR_FN(fun))->count;
    HOST_WIDE_INT numerator = words.number(), denominator = words.number();
    hasNewCounts |= reused != model || numerator != denominator;
    blocks.push_back({reused, numerator == denominator ? count : count.apply_scale(numerator, denominator)});
  }

  void readPhi() {
    Phi &phi = blocks.back().phis.emplace_back(Phi{values.name(words.number())});
    for (int count = words.number(); count > 0; count--) {
      int from = words.number();
      tree value = values.as(TREE_TYPE(phi.result), values.value());
      phi.arguments.push_back({from, value, std::exchange(values.sequence, nullptr)});
    }
  }

  // It comes in ten-thousandths. One that is as it was keeps what GCC knows of its quality.
  profile_probability readProbability() {
    int given = words.number();
    if (profile_status_for_fn(fun) == PROFILE_ABSENT) return profile_probability::uninitialized();
    if (statements.origin)
      for (edge e : gimple_bb(statements.origin)->succs)
        if (e->probability.initialized_p() && e->probability.to_reg_br_prob_base() == given) return e->probability;
    return profile_probability::from_reg_br_prob_base(given).guessed();
  }

  void readJump(const string &word) {
    std::vector<Edge> &edges = blocks.back().edges;
    if (word == "goto") {
      edges.push_back({int(words.number()), EDGE_FALLTHRU, profile_probability::always()});
    } else if (word == "if") {
      tree_code code = Values::codeNamed(words.next());
      tree left = values.plain(values.value()), right = values.plain(values.value());
      values.addNew(gimple_build_cond(code, left, right, NULL_TREE, NULL_TREE));
      int ifTrue = words.number(), ifFalse = words.number();
      profile_probability taken = readProbability();
      edges = {{ifTrue, EDGE_TRUE_VALUE, taken}, {ifFalse, EDGE_FALSE_VALUE, taken.invert()}};
    } else if (word == "switch") {
      readSwitch();
    } else if (word == "return") {
      values.addNew(gimple_build_return(words.accept("-") ? NULL_TREE : readResult()));
      edges.push_back({EXIT, 0, profile_probability::always()});
    } else if (gimple *last = gimple_seq_last_stmt(values.sequence); !last || !endsBlock(last)) {
      gcall *call = gimple_build_call(builtin_decl_explicit(BUILT_IN_UNREACHABLE), 0);
      gimple_call_set_ctrl_altering(call, true);
      values.addNew(call);
    }
  }

  static bool endsBlock(gimple *statement) {
    return is_gimple_call(statement) && gimple_call_ctrl_altering_p(statement);
  }

  tree readResult() {
    tree result = statements.passed(TREE_TYPE(DECL_RESULT(fun->decl)));
    if (is_gimple_val(result) || DECL_P(result)) return result;
    tree copy = locals.emplace_back(create_tmp_var_raw(TREE_TYPE(DECL_RESULT(fun->decl))));
    values.addNew(gimple_build_assign(copy, result));
    return copy;
  }

  void readSwitch() {
    Block &block = blocks.back();
    tree index = values.plain(values.value());
    auto_vec<tree> labels;
    tree placeholder = create_artificial_label(UNKNOWN_LOCATION);
    block.cases = {int(words.number())};
    for (int count = words.number(); count > 0; count--) {
      tree low = values.value(), high = values.value();
      labels.safe_push(build_case_label(low, tree_int_cst_equal(low, high) ? NULL_TREE : high, placeholder));
      block.cases.push_back(words.number());
    }
    values.addNew(gimple_build_switch(index, build_case_label(NULL_TREE, NULL_TREE, placeholder), labels));
    for (int count = words.number(); count > 0; count--) {
      int to = words.number();
      block.edges.push_back({to, 0, readProbability()});
    }
  }

  // A copy may read a name that the listing did not show, and whose definition a pass has therefore removed.
  void checkDefinitions() {
    std::unordered_set<tree> merged;
    for (Block &block : blocks) {
      for (Phi &phi : block.phis) merged.insert(phi.result);
      for (gimple_stmt_iterator at = gsi_start(block.sequence); !gsi_end_p(at); gsi_next(&at))
        if (endsBlock(gsi_stmt(at)) && (!gsi_one_before_end_p(at) || !block.edges.empty()))
          throw Unsupported{"code after a call that does not return"};
    }
    if (values.hasUndefinedName(merged)) throw Unsupported{"a use that the listing does not show"};
  }

  void commit() {
    bool hadEvolutions = scev_initialized_p();
    bool hadTailCalls = unmarkTailCalls();
    int loopState = current_loops->state;
    forgetAnalyses(hadEvolutions);
    for (auto [copy, original] : statements.copies) {
      maybe_duplicate_eh_stmt(copy, original);
      gimple_duplicate_stmt_histograms(fun, copy, fun, original);
    }
    for (tree local : locals) gimple_add_tmp_var(local);
    for (tree table : tables) varpool_node::finalize_decl(table);
    for (tree object : values.addressed)
      if (DECL_P(object)) mark_addressable(object);
    if (hasOtherBlocks()) trustInitialization();
    clearBody();
    makeBlocks();
    for (Block &block : blocks) fill(block);
    for (tree name : values.createdNames)
      if (!SSA_NAME_DEF_STMT(name)) release_ssa_name(name);
    gsi_commit_edge_inserts();
    repair(loopState, hadEvolutions, hadTailCalls);
  }

  bool hasOtherBlocks() const {
    return int(blocks.size()) != n_basic_blocks_for_fn(fun) - NUM_FIXED_BLOCKS ||
           std::any_of(blocks.begin(), blocks.end(), [](const Block &block) { return !block.made; });
  }

  // GCC sees that `if (i > 0) use (previous)` is safe in a loop from 0, but not in one that takes over from its copy.
  void trustInitialization() {
    for (Block &block : blocks)
      for (Phi &phi : block.phis)
        for (auto [from, value, sequence] : phi.arguments)
          if (TREE_CODE(value) == SSA_NAME && SSA_NAME_IS_DEFAULT_DEF(value) && VAR_P(SSA_NAME_VAR(value)))
            neverWarnUninitialized(SSA_NAME_VAR(value));
  }

  // A pass may have changed how often a loop runs, and what depends on what within it.
  void forgetAnalyses(bool hadEvolutions) {
    if (hadEvolutions) scev_finalize();
    free_numbers_of_iterations_estimates(fun);
    free_dominance_info(CDI_DOMINATORS);
    free_dominance_info(CDI_POST_DOMINATORS);
    if (loops_state_satisfies_p(LOOPS_HAVE_RECORDED_EXITS)) release_recorded_exits(fun);
    current_loops->state = LOOPS_MAY_HAVE_MULTIPLE_LATCHES | LOOPS_NEED_FIXUP;
    for (class loop *loop : *get_loops(fun)) {
      if (!loop || loop->num == 0) continue;
      loop->latch = nullptr;
      loop->any_upper_bound = loop->any_likely_upper_bound = false;
      loop->safelen = 0;
    }
  }

  // Debug statements go first, or GCC would try to keep each of their values alive.
  void clearBody() {
    basic_block block;
    FOR_EACH_BB_FN(block, fun) removeStatements(block, is_gimple_debug);
    FOR_ALL_BB_FN(block, fun) {
      if (block->index >= NUM_FIXED_BLOCKS) {
        removeStatements(block, [](const gimple *statement) { return gimple_code(statement) != GIMPLE_LABEL; });
        remove_phi_nodes(block);
      }
    }
    FOR_ALL_BB_FN(block, fun) {
      while (EDGE_COUNT(block->succs) > 0) remove_edge(EDGE_SUCC(block, 0));
    }
  }

  static void removeStatements(basic_block block, bool (*isRemoved)(const gimple *)) {
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at);) {
      gimple *statement = gsi_stmt(at);
      if (!isRemoved(statement)) gsi_next(&at);
      else {
        gsi_remove(&at, true);
        release_defs(statement);
      }
    }
  }

  void makeBlocks() {
    basic_block entry = ENTRY_BLOCK_PTR_FOR_FN(fun), previous = entry;
    for (Block &block : blocks) {
      if (block.made) move_block_after(block.made, previous);
      else add_bb_to_loop(block.made = create_empty_bb(previous), entry->loop_father);
      block.made->count = block.count;
      block.made->flags &= ~BB_IRREDUCIBLE_LOOP;
      previous = block.made;
    }
    while (previous->next_bb != EXIT_BLOCK_PTR_FOR_FN(fun)) delete_basic_block(previous->next_bb);
    make_single_succ_edge(entry, blocks[0].made, EDGE_FALLTHRU);
    for (Block &block : blocks)
      for (auto [to, flags, probability] : block.edges)
        make_edge(block.made, to == EXIT ? EXIT_BLOCK_PTR_FOR_FN(fun) : blocks[to].made, flags)->probability =
            probability;
  }

  void fill(Block &block) {
    for (Phi &phi : block.phis) {
      gphi *node = create_phi_node(phi.result, block.made);
      for (auto [from, value, sequence] : phi.arguments) {
        edge e = find_edge(blocks[from].made, block.made);
        add_phi_arg(node, value, e, UNKNOWN_LOCATION);
        if (sequence) gsi_insert_seq_on_edge(e, sequence);
      }
    }
    for (size_t at = 0; at < block.cases.size(); at++) {
      gswitch *statement = as_a<gswitch *>(gimple_seq_last_stmt(block.sequence));
      CASE_LABEL(gimple_switch_label(statement, at)) = gimple_block_label(blocks[block.cases[at]].made);
    }
    gimple_stmt_iterator end = gsi_last_bb(block.made);
    gsi_insert_seq_after(&end, block.sequence, GSI_NEW_STMT);
  }

  // From then on GCC makes a table of every `switch`, however sparse. It lowers vectors just before.
  bool hasLoweredSwitches() const { return fun->curr_properties & PROP_gimple_lvec; }

  // GCC drops whatever follows a call that it has marked as the last. Returns whether there was one.
  bool unmarkTailCalls() {
    bool found = false;
    for (auto [copy, original] : statements.copies) {
      gcall *call = dyn_cast<gcall *>(copy);
      if (!call || !gimple_call_tail_p(as_a<gcall *>(original)) || gimple_call_must_tail_p(call)) continue;
      gimple_call_set_tail(call, false);
      found = true;
    }
    return found;
  }

  void runAgain(gimple_opt_pass *(*make)(gcc::context *)) {
    std::unique_ptr<gimple_opt_pass>(make(g))->execute(fun);
    loops_state_set(LOOPS_NEED_FIXUP);
    cleanup_tree_cfg(TODO_update_ssa_only_virtuals);
    update_ssa(TODO_update_ssa_only_virtuals);
    calculate_dominance_info(CDI_DOMINATORS);
  }

  // Gives the next pass the state that it would have found. No name has a range or an alignment now.
  void repair(int loopState, bool hadEvolutions, bool hadTailCalls) {
    calculate_dominance_info(CDI_DOMINATORS);
    fix_loop_structure(nullptr);
    mark_virtual_operands_for_renaming(fun);
    update_ssa(TODO_update_ssa_only_virtuals);
    cleanup_tree_cfg();
    if (hasLoweredSwitches()) runAgain(make_pass_lower_switch);
    if (hadTailCalls) runAgain(make_pass_tail_calls);
    if (hasNewCounts && profile_status_for_fn(fun) == PROFILE_GUESSED) rebuild_frequencies();
    if (!(loopState & LOOPS_MAY_HAVE_MULTIPLE_LATCHES))
      loop_optimizer_init(loopState & ~(LOOP_CLOSED_SSA | LOOPS_NEED_FIXUP));
    if (loopState & LOOP_CLOSED_SSA) rewrite_into_loop_closed_ssa(nullptr, TODO_update_ssa);
    if (hadEvolutions) scev_initialize();
    compute_may_aliases();
    if (symtab->state < EXPANSION) cgraph_edge::rebuild_edges();
    if (!flag_checking) return;
    verify_gimple_in_cfg(fun, true);
    verify_flow_info();
    verify_ssa(true, true);
  }
};
