pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++ protobuf)
find_program(PROTOC_PROGRAM protoc REQUIRED)
find_program(GRPC_CPP_PLUGIN_PROGRAM grpc_cpp_plugin REQUIRED)

# Loading gRPC's fifty shared libraries would take longer than solving a small problem. Some
# distributions, such as conda-forge, have no others.
include(CMakeDependentOption)
list(GET GRPC_LINK_LIBRARIES 0 grpc_archive)
cmake_path(REPLACE_FILENAME grpc_archive libgrpc++.a)
cmake_dependent_option(PLMR_STATIC_GRPC "Link gRPC, Protocol Buffers and Abseil statically" ON
                       "EXISTS ${grpc_archive}" OFF)

# gRPC, Protocol Buffers and Abseil, as every program here links them.
add_library(plmr_grpc INTERFACE)
if(PLMR_STATIC_GRPC)
  # OpenSSL, zlib and the C library stay shared, so that the system's updates reach them.
  set(archive_names ${GRPC_STATIC_LIBRARIES})
  list(FILTER archive_names INCLUDE REGEX "^(grpc|gpr|upb|address_sorting|protobuf|re2|cares|absl_)")
  list(REMOVE_DUPLICATES archive_names)
  list(TRANSFORM archive_names REPLACE "(.+)" "-l:lib\\1.a" OUTPUT_VARIABLE archives)
  list(JOIN archives "," archives)
  target_include_directories(plmr_grpc SYSTEM INTERFACE ${GRPC_INCLUDE_DIRS})
  target_link_directories(plmr_grpc INTERFACE ${GRPC_LIBRARY_DIRS})
  target_link_libraries(plmr_grpc INTERFACE "-Wl,--start-group,${archives},--end-group" ssl crypto z
                        Threads::Threads)
  target_link_options(plmr_grpc INTERFACE -Wl,--gc-sections -Wl,--as-needed)
else()
  target_link_libraries(plmr_grpc INTERFACE PkgConfig::GRPC Threads::Threads)
endif()

if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  # With this macro protobuf's headers lay out maps differently from its uninstrumented library.
  target_compile_options(plmr_grpc INTERFACE -U__SANITIZE_THREAD__ -D_GLIBCXX_TSAN=1)
endif()

file(GLOB proto_files CONFIGURE_DEPENDS plmr/v1/*.proto)
set(generated_folder ${CMAKE_CURRENT_BINARY_DIR}/plmr/v1)
set(generated ${generated_folder}/eigensolver.grpc.pb.cc ${generated_folder}/eigensolver.grpc.pb.h)
foreach(proto_file IN LISTS proto_files)
  get_filename_component(name ${proto_file} NAME_WE)
  list(APPEND generated ${generated_folder}/${name}.pb.cc ${generated_folder}/${name}.pb.h)
endforeach()

add_custom_command(
  OUTPUT ${generated}
  COMMAND ${PROTOC_PROGRAM} -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=. ${proto_files}
  COMMAND ${PROTOC_PROGRAM} -I ${CMAKE_CURRENT_SOURCE_DIR} --grpc_out=.
          --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN_PROGRAM}
          ${CMAKE_CURRENT_SOURCE_DIR}/plmr/v1/eigensolver.proto
  DEPENDS ${proto_files}
  COMMENT "Generating the messages and the service")

# Include as "plmr/v1/eigensolver.grpc.pb.h", or "plmr/v1/job.pb.h" and the like for messages alone.
add_library(plmr_proto STATIC ${generated})
target_include_directories(plmr_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(plmr_proto PUBLIC plmr_grpc)
# Bulk data travels as bytes, so more optimization here would only slow the build.
target_compile_options(plmr_proto PRIVATE -O1)
