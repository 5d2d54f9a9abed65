#include "tests/core/properties/trials/frozen.h"

#include <istream>
#include <ostream>
#include <string>

#include "core/messages.h"

namespace plmr::trials {
namespace {

// The numbers of a stream, each after the words that name it.
class Numbers {
 public:
  explicit Numbers(std::istream& text) : text_(text) {}

  double next() {
    std::string word;
    do {
      text_ >> word;
    } while (word.ends_with(':'));
    return std::stod(word);
  }
  int whole() { return int(next()); }

  std::optional<bool> choice() {
    const int value = whole();
    return value < 0 ? std::nullopt : std::optional(value > 0);
  }

 private:
  std::istream& text_;
};

int number_of(std::optional<bool> choice) { return choice ? int(*choice) : -1; }

}  // namespace

void write(const Frozen& frozen, std::ostream& text) {
  const auto [kind, interval, target, count] = frozen.selection;
  const Options& options = frozen.options;
  const Interval domain = frozen.domain.value_or(Interval());
  text << "complex: " << frozen.complex << "\ndomain: " << exact_text(domain.low) << " "
       << exact_text(domain.high) << "\nselection: " << int(kind)
       << " interval: " << exact_text(interval.low) << " " << exact_text(interval.high)
       << " target: " << exact_text(target) << " count: " << count
       << "\nthreads: " << options.threads << " seed: " << options.seed
       << " method: " << int(options.method) << " block: " << options.block
       << " group: " << options.group << " window: " << options.window
       << " depth: " << options.depth << "\nstabilize: " << number_of(options.stabilize)
       << " refine: " << number_of(options.refine)
       << " preconditioner: " << int(options.preconditioner.kind) << " "
       << exact_text(options.preconditioner.drop_tolerance) << "\nvalues: " << frozen.values.size()
       << "\n";
  for (std::size_t k = 0; k < frozen.values.size(); ++k) {
    text << exact_text(frozen.values[k]) << " " << number_text(frozen.slacks[k], 2) << "\n";
  }
  text << "terms: " << frozen.functions.size() << "\n";
  for (std::size_t j = 0; j < frozen.functions.size(); ++j) {
    const Triplets& matrix = frozen.matrices[j];
    text << frozen.functions[j].text() << "\norder: " << matrix.order << "\n";
    for (std::size_t k = 0; k < matrix.real.size(); ++k) {
      if (matrix.rows[k] < matrix.columns[k]) continue;
      text << matrix.rows[k] << " " << matrix.columns[k] << " " << exact_text(matrix.real[k])
           << (frozen.complex ? " " + exact_text(matrix.imaginary[k]) : "") << "\n";
    }
    text << "end: -1\n";
  }
}

Frozen read_frozen(std::istream& text) {
  text.exceptions(std::ios::failbit);
  Numbers numbers(text);
  Frozen frozen;
  frozen.complex = numbers.whole() != 0;
  if (const Interval domain = {numbers.next(), numbers.next()}; domain.low < domain.high)
    frozen.domain = domain;
  frozen.selection = {Selection::Kind(numbers.whole()),
                      {numbers.next(), numbers.next()},
                      numbers.next(),
                      numbers.whole()};
  frozen.options = {.threads = numbers.whole(),
                    .seed = std::uint64_t(numbers.whole()),
                    .method = Method(numbers.whole()),
                    .block = numbers.whole(),
                    .group = numbers.whole(),
                    .window = numbers.whole(),
                    .depth = numbers.whole(),
                    .stabilize = numbers.choice(),
                    .refine = numbers.choice(),
                    .preconditioner = {PreconditionerKind(numbers.whole()), numbers.next()}};
  for (int left = numbers.whole(); left > 0; --left) {
    frozen.values.push_back(numbers.next());
    frozen.slacks.push_back(numbers.next());
  }
  for (int left = numbers.whole(); left > 0; --left) {
    std::string function;
    std::getline(text >> std::ws, function);
    frozen.functions.emplace_back(function);
    Triplets& matrix = frozen.matrices.emplace_back();
    matrix.order = numbers.whole();
    matrix.mirrored = true;
    for (int row = numbers.whole(); row >= 0; row = numbers.whole()) {
      matrix.rows.push_back(row);
      matrix.columns.push_back(numbers.whole());
      matrix.real.push_back(numbers.next());
      if (frozen.complex) matrix.imaginary.push_back(numbers.next());
    }
  }
  return frozen;
}

}  // namespace plmr::trials
