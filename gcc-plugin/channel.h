// The connection to the optc process that started the compiler. Each message is its length, a newline and its bytes.
#pragma once

#include "gcc.h"

class Channel {
public:
  int descriptor = -1;

  void send(const string &message) {
    string framed = to_string(message.size()) + "\n" + message;
    // When optc has died, the write must fail and not kill the compiler without a word.
    auto handler = signal(SIGPIPE, SIG_IGN);
    for (size_t done = 0; done < framed.size();)
      done += moved(write(descriptor, framed.data() + done, framed.size() - done));
    signal(SIGPIPE, handler);
  }

  string receive() {
    while (pending.find('\n') == string::npos) readMore();
    size_t start = pending.find('\n') + 1, length = strtoul(pending.c_str(), nullptr, 10);
    while (pending.size() < start + length) readMore();
    string message = pending.substr(start, length);
    pending.erase(0, start + length);
    return message;
  }

private:
  string pending;

  void readMore() {
    char buffer[1 << 16];
    pending.append(buffer, moved(read(descriptor, buffer, sizeof buffer)));
  }

  static size_t moved(ssize_t count) {
    if (count < 0 && errno == EINTR) return 0;
    if (count <= 0) fatal_error(UNKNOWN_LOCATION, "optc has gone away");
    return count;
  }
};

// The words of an answer. src/emit/gcc/answer.ts gives their grammar.
class Words {
public:
  explicit Words(string text) : text(std::move(text)) {}

  bool atEnd() const { return text.find_first_not_of(" \n", position) == string::npos; }

  string next() {
    size_t start = text.find_first_not_of(" \n", position);
    if (start == string::npos) fatal_error(UNKNOWN_LOCATION, "the answer from optc is cut short");
    position = std::min(text.find_first_of(" \n", start), text.size());
    return text.substr(start, position - start);
  }

  bool accept(const string &word) {
    size_t before = position;
    if (next() == word) return true;
    position = before;
    return false;
  }

  HOST_WIDE_INT number() { return strtoll(next().c_str(), nullptr, 10); }

  // They are written as `x`, then two hexadecimal digits for each.
  string bytes() {
    string digits = next(), bytes;
    for (size_t at = 1; at + 1 < digits.size(); at += 2)
      bytes += char(strtol(digits.substr(at, 2).c_str(), nullptr, 16));
    return bytes;
  }

private:
  string text;
  size_t position = 0;
};
