#include <cmath>
#include <string>
#include <utility>

#include "core/error.h"
#include "core/function/bessel.h"
#include "core/function/program.h"
#include "core/function/tokens.h"

namespace plmr {
namespace {

// Each level leaves at most three operands waiting: of a sum, a product, and a power or an order.
constexpr std::size_t kDeepestNesting = 48;
static_assert(3 * (kDeepestNesting + 1) < kStackCapacity);

// sum     = product {("+" | "-") product}
// product = signed {("*" | "/") signed}
// signed  = ("+" | "-") signed | primary ["^" signed]
// primary = operand | [function] "(" sum ")" | bessel "(" sum "," sum ")"
// NOLINTBEGIN(misc-no-recursion): the grammar is recursive, and its depth is limited
class ExpressionParser {
 public:
  ExpressionParser(std::string_view text, const Symbols& symbols)
      : text_(text), tokens_(split_tokens(text, symbols)) {}

  std::vector<Step> parse() {
    if (next().kind == Token::Kind::kEnd) {
      throw InputError("the expression is empty: write \"1\" for a constant term");
    }
    read_sum();
    if (next().kind != Token::Kind::kEnd) reject_leftover();
    return std::move(steps_);
  }

 private:
  const Token& next() const { return tokens_[cursor_]; }
  const Token& take() { return tokens_[cursor_++]; }

  void read_sum() {
    read_product();
    while (next().symbol == '+' || next().symbol == '-') {
      const Token& sign = take();
      read_product();
      emit({sign.symbol == '+' ? Operation::kAdd : Operation::kSubtract}, sign);
    }
  }

  void read_product() {
    read_signed();
    while (next().symbol == '*' || next().symbol == '/') {
      const Token& sign = take();
      read_signed();
      if (sign.symbol == '/' && ends_in_constant() && steps_.back().constant == 0) {
        reject_token(text_, sign, "division by zero");
      }
      emit({sign.symbol == '*' ? Operation::kMultiply : Operation::kDivide}, sign);
    }
  }

  void read_signed() {
    if (++depth_ > kDeepestNesting) {
      reject_token(text_, next(), "nesting deeper than " + std::to_string(kDeepestNesting));
    }
    if (next().symbol == '+' || next().symbol == '-') {
      const Token& sign = take();
      read_signed();
      if (sign.symbol == '-') emit({Operation::kNegate}, sign);
    } else {
      read_primary();
      if (next().symbol == '^') read_exponent();
    }
    --depth_;
  }

  void read_exponent() {
    const Token& sign = take();
    const bool base_is_not_positive = ends_in_constant() && steps_.back().constant <= 0;
    read_signed();
    if (base_is_not_positive && ends_in_function_of_lambda()) {
      reject_token(text_, sign, "a varying power of a number that is not positive");
    }
    emit({Operation::kPower}, sign);
  }

  void read_primary() {
    const Token& token = next();
    if (token.kind == Token::Kind::kOperand) {
      steps_.push_back(take().step);
    } else if (token.kind == Token::Kind::kFunction) {
      take();
      if (next().symbol != '(') {
        reject_token(text_, token, quoted_text(token.word) + " lacks its bracket",
                     "write " + std::string(token.word) + "(...)");
      }
      read_bracket(is_bessel(token.step.operation) ? &token : nullptr);
      emit(token.step, token);
    } else if (token.symbol == '(') {
      read_bracket(nullptr);
    } else {
      reject_token(text_, token,
                   token.kind == Token::Kind::kEnd ? "an operand is missing"
                                                   : "unexpected " + quoted_text(token.word),
                   "expected a number, lambda, a function or a bracket");
    }
  }

  void read_order(const Token& bessel) {
    read_sum();
    if (next().symbol != ',') {
      reject_token(text_, bessel, quoted_text(bessel.word) + " takes two arguments",
                   "write " + std::string(bessel.word) + "(ORDER, x)");
    }
    take();
    if (ends_in_function_of_lambda() ||
        (ends_in_constant() && std::abs(steps_.back().constant) > kHighestBesselOrder)) {
      reject_token(text_, bessel, "a bad order",
                   "it comes first, must not depend on lambda, and is at most " +
                       std::to_string(kHighestBesselOrder));
    }
  }

  void read_bracket(const Token* bessel) {
    const Token& opening = take();
    if (bessel != nullptr) read_order(*bessel);
    read_sum();
    if (next().kind == Token::Kind::kEnd) reject_token(text_, opening, "unclosed \"(\"");
    if (next().symbol != ')') reject_leftover();
    take();
  }

  [[noreturn]] void reject_leftover() const {
    std::string advice = "an operator is missing; write products with *";
    if (next().symbol == ')') advice = "no bracket is open";
    if (next().symbol == ',') {
      advice = "the decimal mark is a point, and only the Bessel functions take two arguments";
    }
    reject_token(text_, next(), "unexpected " + quoted_text(next().word), advice);
  }

  bool ends_in_constant() const { return steps_.back().operation == Operation::kConstant; }

  bool ends_in_function_of_lambda() const {
    return uses(Steps(steps_).last(steps_.back().length), Operation::kLambda);
  }

  void emit(const Step& step, const Token& token) {
    if (!append_folded(steps_, step)) {
      reject_token(text_, token, quoted_text(token.word) + " has no finite real value");
    }
  }

  std::string_view text_;
  std::vector<Token> tokens_;
  std::vector<Step> steps_;
  std::size_t cursor_ = 0;
  std::size_t depth_ = 0;
};
// NOLINTEND(misc-no-recursion)

}  // namespace

std::vector<Step> parse_steps(std::string_view text, const Symbols& symbols) {
  return ExpressionParser(text, symbols).parse();
}

}  // namespace plmr
