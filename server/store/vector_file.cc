#include "server/store/vector_file.h"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <string>

#include "server/base/refusal.h"

namespace plmr::server {
namespace {

// The offset is part of it, so that a piece in the wrong place does not pass.
std::uint32_t piece_checksum(std::uint64_t offset, std::string_view bytes) {
  return checksum(bytes, checksum(bytes_of(offset)));
}

}  // namespace

VectorFile::VectorFile(StoredFile& file, Index order, bool is_complex)
    : file_(file),
      is_complex_(is_complex),
      vector_bytes_(static_cast<std::size_t>(order) * entry_bytes()) {}

std::size_t VectorFile::piece_bytes(std::size_t piece) const {
  return std::min(kPieceBytes, vector_bytes_ - piece * kPieceBytes);
}

void VectorFile::write(Index place, std::span<const double> vector) {
  if (vector.size_bytes() != vector_bytes_) throw std::logic_error("a vector has the wrong length");
  const std::string_view bytes(reinterpret_cast<const char*>(vector.data()), vector_bytes_);
  for (std::size_t piece = 0; piece < pieces(); ++piece) {
    write_piece(place, piece, bytes.substr(piece * kPieceBytes, kPieceBytes));
  }
}

void VectorFile::write_piece(Index place, std::size_t piece, std::string_view bytes) {
  const std::uint64_t offset = offset_of(place, piece);
  file_.write(offset, {bytes, bytes_of(piece_checksum(offset, bytes))});
}

void VectorFile::read(Index place, std::span<double> vector) const {
  const std::span bytes(reinterpret_cast<char*>(vector.data()), vector.size_bytes());
  for (std::size_t piece = 0; piece < pieces(); ++piece) {
    read_piece(place, piece, bytes.subspan(piece * kPieceBytes, piece_bytes(piece)));
  }
}

void VectorFile::read_piece(Index place, std::size_t piece, std::span<char> into) const {
  const std::uint64_t offset = offset_of(place, piece);
  std::uint32_t stored = 0;
  file_.read(offset, into);
  file_.read(offset + into.size(), writable_bytes_of(stored));
  if (stored != piece_checksum(offset, {into.data(), into.size()})) {
    file_.report_damage("wrong checksum after byte " + std::to_string(offset));
  }
}

std::uint64_t VectorFile::offset_of(Index place, std::size_t piece) const {
  const std::uint64_t stride = vector_bytes_ + pieces() * sizeof(std::uint32_t);
  if (static_cast<std::uint64_t>(place) >= std::numeric_limits<Index>::max() / stride) {
    throw Refusal(Fault::kOverLimit, "no file can hold vector " + std::to_string(place));
  }
  return static_cast<std::uint64_t>(place) * stride + piece * (kPieceBytes + sizeof(std::uint32_t));
}

}  // namespace plmr::server
