#include "client/modal/vtu.h"

#include <fmt/core.h>

#include "client/output/bytes.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

// In base64, which unlike appended raw data leaves the file well-formed XML.
void write_array(OutputFile& file, std::string_view type, std::string_view name,
                 std::string_view bytes, const std::string& attributes = "") {
  const std::array<std::uint64_t, 1> size = {bytes.size()};
  file.write(
      fmt::format(R"(<DataArray type="{}" Name="{}"{} format="binary">)", type, name, attributes));
  file.write(base64(std::string(bytes_of(size)).append(bytes)));
  file.write("</DataArray>\n");
}

void write_points(OutputFile& file, std::string_view name,
                  const std::vector<formats::Point>& points) {
  write_array(file, "Float64", name, bytes_of(points), R"( NumberOfComponents="3")");
}

void write_shapes(OutputFile& file, const Model& model, const VectorStream& vectors) {
  const bool turns = model.mesh_has(Movement::kRotation);
  const std::size_t parts = vectors.is_complex ? 2 : 1;
  std::size_t place = 0;
  vectors.visit([&](std::span<const double> vector) {
    const std::int64_t number = vectors.indices[place++] + 1;
    for (std::size_t part = 0; part < parts; ++part) {
      const auto write = [&](Movement movement, std::string_view name) {
        write_points(file, fmt::format("{}_{}{}", name, number, part == 0 ? "" : "_imag"),
                     model.at_nodes(movement, vector.subspan(part), parts));
      };
      write(Movement::kTranslation, "mode");
      if (turns) write(Movement::kRotation, "rotation");
    }
  });
}

}  // namespace

void write_vtu(OutputFile& file, const Model& model, const VectorStream& vectors,
               std::string_view values_name) {
  const formats::Mesh& mesh = *model.mesh();
  file.write(R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
)");
  if (vectors.count() > 0) {
    file.write("<FieldData>\n");
    write_array(file, "Float64", values_name, bytes_of(vectors.values),
                fmt::format(R"( NumberOfTuples="{}")", vectors.count()));
    file.write("</FieldData>\n");
  }
  file.write(fmt::format("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
                         mesh.points.size(), mesh.shapes.size()));
  write_points(file, "Points", mesh.points);
  file.write("</Points>\n<Cells>\n");
  write_array(file, "Int32", "connectivity", bytes_of(mesh.connectivity));
  write_array(file, "Int64", "offsets", bytes_of(mesh.offsets));
  write_array(file, "UInt8", "types", bytes_of(mesh.shapes));
  file.write(vectors.count() > 0 ? fmt::format("</Cells>\n<PointData Vectors=\"mode_{}\">\n",
                                               vectors.indices.front() + 1)
                                 : "</Cells>\n<PointData>\n");
  write_array(file, "Int64", "node", bytes_of(mesh.nodes));
  write_shapes(file, model, vectors);
  file.write("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

}  // namespace plmr::client
