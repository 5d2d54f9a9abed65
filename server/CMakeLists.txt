find_package(spdlog REQUIRED)
find_package(prometheus-cpp REQUIRED)
find_package(SQLite3 REQUIRED)

file(GLOB_RECURSE server_sources CONFIGURE_DEPENDS *.cc)
list(FILTER server_sources EXCLUDE REGEX "/server/main\\.cc$")
add_library(plmr_server STATIC ${server_sources})
target_compile_definitions(plmr_server PRIVATE PLMR_SERVER_VERSION="${PROJECT_VERSION}")
# The time goes to the core and to copying bytes, so more optimization would only slow the build.
target_compile_options(plmr_server PRIVATE -O1)
target_link_libraries(plmr_server
  PUBLIC plmr_core plmr_proto
  PRIVATE $<IF:$<BOOL:${PLMR_STATIC_GRPC}>,-l:libgrpc++_reflection.a,grpc++_reflection>
          plmr_grpc spdlog::spdlog prometheus-cpp::pull SQLite::SQLite3 crypto z)

add_executable(plmr-server main.cc)
target_link_libraries(plmr-server PRIVATE plmr_server)
