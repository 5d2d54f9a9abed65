#include <array>

#include "client/formats/ansys_records.h"
#include "client/formats/fields.h"
#include "client/formats/keyword.h"
#include "client/formats/parsers.h"

// The formats that are known but not read, each with the way to one that is.
namespace plmr::formats {
namespace {

using namespace std::string_view_literals;

struct Unread {
  std::string_view start;
  const char* refusal;
};

constexpr const char* kOp2 =
    "is a Nastran OP2 file; write the matrices with PARAM,EXTOUT,DMIGPCH or with OUTPUT4";
constexpr const char* kJulia = "is a Julia JLD file; save the matrix with MatrixMarket.mmwrite";
constexpr const char* kR = "is a file of R; save the matrix with Matrix::writeMM";
constexpr const char* kPickle =
    "is a Python pickle, which can run code; save the matrix with scipy.sparse.save_npz";
constexpr const char* kFrame = "is a Parquet or Arrow table; save it as CSV";
constexpr const char* kNetCdf = "is a NetCDF or Exodus file; save the matrix as Matrix Market";

constexpr std::array kBinary{
    Unread{"\x89HDF",
           "is plain HDF5, which has no standard place for a matrix; save it as a "
           "MATLAB file (-v7), as .npz or as Matrix Market"},
    Unread{"Octave-1-", "is in Octave's binary format; save it with -v7 or -text"},
    Unread{"\4\0\0\0\3\0\0\0\4\0\0\0"sv, kOp2},
    Unread{"\4\0\0\0\2\0\0\0\4\0\0\0"sv, kOp2},
    Unread{"\0\0\0\4\0\0\0\3\0\0\0\4"sv, kOp2},
    Unread{"\x08\0\0\0\3\0\0\0\0\0\0\0\x08"sv, kOp2},
    Unread{"HDF5-based Julia", kJulia},
    Unread{"Julia data file", kJulia},
    Unread{"RDX2\n", kR},
    Unread{"RDX3\n", kR},
    Unread{"X\n\0\0\0"sv, kR},
    Unread{"\x80\2", kPickle},
    Unread{"\x80\3", kPickle},
    Unread{"\x80\4", kPickle},
    Unread{"\x80\5", kPickle},
    Unread{"PAR1", kFrame},
    Unread{"ARROW1", kFrame},
    Unread{"CDF\1", kNetCdf},
    Unread{"CDF\2", kNetCdf},
    Unread{"\xd0\xcf\x11\xe0", "is a spreadsheet or a document; save the matrix as CSV"},
    Unread{"7z\xbc\xaf", "is a 7-Zip archive; unpack it"},
    Unread{"Rar!\x1a", "is a RAR archive; unpack it"},
};

constexpr const char* kDeck =
    "is an input deck, not a matrix; export the matrices with *FREQUENCY,SOLVER=MATRIXSTORAGE in "
    "CalculiX, or with *MATRIX GENERATE and *MATRIX OUTPUT in Abaqus";
constexpr const char* kGraph =
    "is a graph in GML, GraphML or Pajek's format; save it as a list of edges";

// Starts of lines, in lower case and without blanks.
constexpr std::array kText{
    Unread{"*node", kDeck},
    Unread{"*include", kDeck},
    Unread{"*userelement",
           "is an Abaqus element or substructure; export it with *MATRIX OUTPUT, "
           "FORMAT=MATRIX INPUT"},
    Unread{"beginbulk",
           "is Nastran bulk data without DMIG entries; write the matrices with "
           "PARAM,EXTOUT,DMIGPCH or with OUTPUT4"},
    Unread{"$meshformat", "is a Gmsh mesh, not a matrix"},
    Unread{"#vtkdatafile", "is a VTK mesh, not a matrix"},
    Unread{"1uuser",
           "is a CalculiX result; export the matrices with *FREQUENCY,SOLVER=MATRIXSTORAGE"},
    Unread{"*vertices", kGraph},
    Unread{"<graphml", kGraph},
    Unread{"graph[", kGraph},
    Unread{"versionhttps://git-lfs", "is a pointer of Git LFS; fetch the file with git lfs pull"},
    Unread{"<!doctypehtml", "is a web page; download the file that it links to"},
};

}  // namespace

void refuse_unread_binary(const Source& source) {
  for (const Unread& format : kBinary) {
    if (source.content.starts_with(format.start)) throw FileError(source.name, format.refusal);
  }
  if (ansys_file_number(source.content)) {
    throw FileError(
        source.name,
        "is a binary file of ANSYS other than .full; export the matrices with HBMAT, or "
        "with *SMAT and *EXPORT");
  }
  const std::string name = lower_case(source.name);
  if ((name.ends_with(".sim") || name.ends_with(".odb")) && is_binary(source.content)) {
    throw FileError(
        source.name,
        "is a database of Abaqus; export the matrices with *MATRIX OUTPUT, FORMAT=MATRIX INPUT");
  }
}

void refuse_unread_text(const Source& source) {
  constexpr int kMostLines = 200;
  constexpr std::size_t kSearched = 40;
  Lines lines(source.content);
  for (std::string_view line; lines.number() < kMostLines && lines.next(line);) {
    const std::string start = squeezed(line.substr(0, kSearched));
    for (const Unread& format : kText) {
      if (start.starts_with(format.start))
        throw FileError(source.name, lines.number(), format.refusal);
    }
  }
}

}  // namespace plmr::formats
