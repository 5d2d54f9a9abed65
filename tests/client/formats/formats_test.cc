// What the tests in Python cannot reach: the writer, dense blocks, and MATLAB 7.3.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <matio.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <fstream>

#include "client/formats/read.h"
#include "client/formats/write.h"

namespace plmr::formats {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

class FormatsTest : public ::testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(path_); }

  void write_npy(const std::string& dictionary, const std::vector<double>& data) const {
    std::ofstream file(path_, std::ios::binary);
    file << "\x93NUMPY\x01" << '\0' << static_cast<char>(dictionary.size()) << '\0' << dictionary;
    file.write(reinterpret_cast<const char*>(data.data()), data.size() * sizeof(double));
  }

  const std::string path_ = ::testing::TempDir() + "plmr_formats_" + std::to_string(getpid());
  Notices notices_;
};

TEST_F(FormatsTest, WrittenMatrixReadsBackBitForBit) {
  const Matrix matrix{3, {0, 2, 0}, {0, 0, 2}, {0.1 + 0.2, 5e-324, -1.7976931348623157e308}, {}};
  write_matrix_market(path_, matrix, "two\nlines");
  const Matrix read = read_matrix(path_, notices_);
  EXPECT_EQ(read.order, 3);
  EXPECT_EQ(read.rows, matrix.rows);
  EXPECT_EQ(read.columns, matrix.columns);
  EXPECT_EQ(read.real, matrix.real);
  EXPECT_FALSE(read.mirrored);
}

TEST_F(FormatsTest, UpperTriangleIsWrittenAsItsConjugateBelow) {
  write_matrix_market(path_, {2, {0, 0}, {0, 1}, {4, 1}, {0, 2}, true});
  const Matrix read = read_matrix(path_, notices_);
  EXPECT_THAT(read.rows, ElementsAre(0, 1));
  EXPECT_THAT(read.columns, ElementsAre(0, 0));
  EXPECT_THAT(read.imaginary, ElementsAre(0, -2));
  EXPECT_TRUE(read.mirrored);
  EXPECT_TRUE(notices_.empty());
}

TEST_F(FormatsTest, FullDiskIsAnError) {
  EXPECT_THROW(write_matrix_market("/dev/full", {1, {0}, {0}, {1}, {}}), std::system_error);
}

TEST_F(FormatsTest, BlockComesByColumnsFromEitherOrder) {
  write_npy("{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }", {1, 2, 3, 4, 5, 6});
  const DenseBlock block = read_dense_block(path_);
  EXPECT_EQ(block.rows, 3);
  EXPECT_EQ(block.columns, 2);
  EXPECT_THAT(block.real, ElementsAre(1, 3, 5, 2, 4, 6));
  write_npy("{'descr': '<f8', 'fortran_order': True, 'shape': (3, 2), }", {1, 2, 3, 4, 5, 6});
  EXPECT_THAT(read_dense_block(path_).real, ElementsAre(1, 2, 3, 4, 5, 6));
}

TEST_F(FormatsTest, ComplexVectorIsOneColumn) {
  write_npy("{'descr': '<c16', 'fortran_order': False, 'shape': (2,), }", {1, 2, 3, 4});
  const DenseBlock block = read_dense_block(path_);
  EXPECT_EQ(block.columns, 1);
  EXPECT_THAT(block.real, ElementsAre(1, 3));
  EXPECT_THAT(block.imaginary, ElementsAre(2, 4));
}

TEST_F(FormatsTest, ANumberThatUnderflowsIsZero) {
  std::ofstream(path_) << "2.5 1e-999\n1e-999 4\n";
  EXPECT_THAT(read_dense_block(path_).real, ElementsAre(2.5, 0, 0, 4));
}

TEST_F(FormatsTest, BlockWithNanIsRefused) {
  write_npy("{'descr': '<f8', 'fortran_order': False, 'shape': (2,), }", {1, std::nan("")});
  EXPECT_THAT([&] { read_dense_block(path_); }, ThrowsMessage<FileError>(HasSubstr("[1, 0]")));
}

TEST_F(FormatsTest, ReadsMatlab73) {
  std::array<std::size_t, 2> dims{2, 2};
  std::array<mat_uint32_t, 4> rows{0, 1, 0, 1};
  std::array<mat_uint32_t, 3> starts{0, 2, 4};
  std::array<double, 4> real{4, 1, 1, 3};
  std::array<double, 4> imaginary{0, 2, -2, 0};
  mat_complex_split_t parts{real.data(), imaginary.data()};
  mat_sparse_t sparse{4, rows.data(), 4, starts.data(), 3, 4, &parts};
  mat_t* file = Mat_CreateVer(path_.c_str(), nullptr, MAT_FT_MAT73);
  for (matvar_t* variable :
       {Mat_VarCreate("K", MAT_C_SPARSE, MAT_T_DOUBLE, 2, dims.data(), &sparse, MAT_F_COMPLEX),
        Mat_VarCreate("M", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, dims.data(), real.data(), 0)}) {
    EXPECT_EQ(Mat_VarWrite(file, variable, MAT_COMPRESSION_ZLIB), 0);
    Mat_VarFree(variable);
  }
  Mat_Close(file);

  const Matrix stiffness = read_matrix(path_ + ":K", notices_);
  EXPECT_THAT(stiffness.rows, ElementsAre(0, 1, 0, 1));
  EXPECT_THAT(stiffness.columns, ElementsAre(0, 0, 1, 1));
  EXPECT_THAT(stiffness.real, ElementsAre(4, 1, 1, 3));
  EXPECT_THAT(stiffness.imaginary, ElementsAre(0, 2, -2, 0));
  EXPECT_THAT(read_matrix(path_ + ":M", notices_).real, ElementsAre(4, 1, 1, 3));

  std::filesystem::resize_file(path_, std::filesystem::file_size(path_) / 2);
  EXPECT_THAT([&] { read_matrix(path_ + ":K", notices_); },
              ThrowsMessage<FileError>(HasSubstr("cut short")));
}

}  // namespace
}  // namespace plmr::formats
