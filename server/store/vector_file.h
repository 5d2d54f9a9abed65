#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "core/scalar.h"
#include "server/store/disk.h"

namespace plmr::server {

// Vectors of one length, each at a fixed place, so that they can be written in any order. A vector
// is stored in pieces, each followed by a checksum, so that none need be in memory whole.
class VectorFile {
 public:
  // A stored format, and a size that suits gRPC's messages.
  static constexpr std::size_t kPieceBytes = std::size_t{1} << 20;

  VectorFile(StoredFile& file, Index order, bool is_complex);

  bool is_complex() const { return is_complex_; }
  std::size_t entry_bytes() const { return is_complex_ ? sizeof(Complex) : sizeof(double); }
  std::size_t vector_bytes() const { return vector_bytes_; }
  std::size_t pieces() const { return (vector_bytes_ + kPieceBytes - 1) / kPieceBytes; }
  std::size_t piece_bytes(std::size_t piece) const;

  void write(Index place, std::span<const double> vector);
  void write_piece(Index place, std::size_t piece, std::string_view bytes);
  void sync() { file_.sync(); }

  void read(Index place, std::span<double> vector) const;
  void read_piece(Index place, std::size_t piece, std::span<char> into) const;

 private:
  std::uint64_t offset_of(Index place, std::size_t piece) const;

  StoredFile& file_;
  bool is_complex_;
  std::size_t vector_bytes_;
};

}  // namespace plmr::server
