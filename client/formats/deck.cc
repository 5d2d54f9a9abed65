#include "client/formats/deck.h"

#include <fmt/core.h>

#include "client/formats/paths.h"
#include "client/formats/text.h"
#include "client/formats/unpacked_file.h"

namespace plmr::formats {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kDeepestInclude = 20;
constexpr int kMostIncludes = 10000;

}  // namespace

struct Deck::OpenFile {
  std::string name;
  std::optional<UnpackedFile> bytes;  // none for the deck itself
  std::string decoded;
  Lines lines{""};
};

Deck::Deck(const Source& source) {
  OpenFile& top = *open_.emplace_back(std::make_unique<OpenFile>());
  top.name = source.name;
  top.lines = Lines(source.content);
}

Deck::~Deck() = default;

bool Deck::next(std::string_view& line) {
  for (;;) {
    if (open_.back()->lines.next(as_written_)) {
      line = plain_punctuation(as_written_, plain_);
      if (!line.starts_with("```")) return true;
    } else if (open_.size() == 1) {
      return false;
    } else {
      open_.pop_back();
    }
  }
}

std::string_view Deck::peek() const {
  Lines ahead = open_.back()->lines;
  std::string_view line;
  while (ahead.next(line) && trim(line).empty()) {
  }
  return line;
}

// The solvers start from the folder of the job, and other programs from that of the including file.
std::string Deck::find_included(const std::string& written) const {
  if (written.empty() || written.find('\0') != std::string::npos) fail("this includes no file");
  std::error_code ignored;
  if (!fs::is_regular_file(open_[0]->name, ignored)) {
    fail("a deck from a pipe or an archive cannot include " + excerpt(written));
  }
  for (const OpenFile* from : {open_.front().get(), open_.back().get()}) {
    const fs::path folder = fs::path(from->name).parent_path();
    const auto path = is_present(folder / written) ? std::optional<std::string>(folder / written)
                                                   : find_as_on_windows(folder, written);
    if (!path) continue;
    if (!fs::is_regular_file(*path, ignored)) fail(excerpt(written) + " is not a regular file");
    return *path;
  }
  fail("the included file " + excerpt(written) +
       " is missing (paths start from the deck's folder)");
}

void Deck::include(const std::string& written) {
  const std::string path = find_included(written);
  for (const auto& file : open_) {
    std::error_code ignored;
    if (fs::equivalent(file->name, path, ignored)) fail(excerpt(written) + " includes itself");
  }
  if (open_.size() > kDeepestInclude) {
    fail(fmt::format("includes are nested more than {} deep", kDeepestInclude));
  }
  if (++includes_ > kMostIncludes) {
    fail(fmt::format("the deck includes files more than {} times", kMostIncludes));
  }
  auto file = std::make_unique<OpenFile>();
  file->name = path;
  const std::string_view bytes = file->bytes.emplace(path).view();
  included_bytes_ += bytes.size();
  if (included_bytes_ > content_limit()) {
    fail(fmt::format("the included files hold more than {} MiB, a quarter of the memory",
                     content_limit() >> 20));
  }
  file->lines = Lines(decode_text(bytes, path, file->decoded));
  open_.push_back(std::move(file));
}

const std::string& Deck::file() const { return open_.back()->name; }

std::int64_t Deck::line() const { return open_.back()->lines.number(); }

void Deck::fail(const std::string& cause) const { throw FileError(file(), line(), cause); }

}  // namespace plmr::formats
