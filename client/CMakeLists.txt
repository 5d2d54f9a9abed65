find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(ZLIB REQUIRED)

add_subdirectory(formats)

# The parts that know nothing of gRPC.
file(GLOB offline_sources CONFIGURE_DEPENDS gallery/*.cc modal/*.cc output/*.cc)
add_library(plmr_client_offline STATIC ${offline_sources})
target_link_libraries(plmr_client_offline
  PUBLIC plmr_formats
  PRIVATE fmt::fmt nlohmann_json::nlohmann_json OpenSSL::Crypto ZLIB::ZLIB)

file(GLOB client_sources CONFIGURE_DEPENDS commands/*.cc connection/*.cc)
add_library(plmr_client STATIC ${client_sources})
target_compile_definitions(plmr_client PRIVATE PLMR_VERSION="${PROJECT_VERSION}")
# But for one file, bulk data is only copied here, so more optimization would only slow the build.
target_compile_options(plmr_client PRIVATE -O1)
set_source_files_properties(connection/triangle.cc PROPERTIES COMPILE_OPTIONS -O2)
target_link_libraries(plmr_client
  PUBLIC plmr_client_offline plmr_proto
  PRIVATE CLI11::CLI11 fmt::fmt OpenSSL::Crypto)

add_executable(plmr main.cc)
target_link_libraries(plmr PRIVATE plmr_client)
