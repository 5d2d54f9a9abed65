#pragma once

// The closing parts of the --help pages.
namespace plmr::client {

inline constexpr const char* kMainHelp = R"(Examples:
  plmr solve K.mtx M.mtx --lowest 20 --hz
  plmr modes job.sti job.mas --mesh job.inp --mass-fraction 0.9 --report modes.html
  plmr solve A.mtx --interval -0.5 0.5 --vectors modes.npy
  plmr example pdde delay --size 40 && plmr solve delay/problem.toml --near 0 -k 10
  plmr solve --help

Exit status:
  0    did what was asked: certified complete, unless --no-certify was given
  1    could not run
  2    bad input or usage
  3    finished short or uncertified; what was found is still printed
  130  interrupted; what was found is still printed)";

inline constexpr const char* kSolveHelp = R"help(A problem file gives T(lambda) term by term:
  domain = [-20, 4]          # optional: where --lowest, --highest and --near look
  [[term]]
  matrix = "A0.mtx"          # or "file.mat:K", or "identity"
  f = "1"
  [[term]]
  matrix = "A1.mtx"
  f = "exp(-2*lambda)"

Examples:
  plmr solve K.mtx M.mtx --interval 0 500 --hz --report modes.html
  plmr solve H.npz --near -0.25 -k 100 --format json --vectors states.npy
  plmr solve problem.toml --lowest 50 --preconditioner incomplete --no-certify
  plmr solve rotor.toml --sweep spin=0:2000:21 --above 0 -k 8 --hz --engine-orders 1
  plmr solve problem.toml --interval 0 4 --server host:7400 --detach)help";

inline constexpr const char* kModesHelp = R"(Examples:
  plmr modes job.sti job.mas --mesh job.inp --up-to 2000 --vectors modes.vtu
  plmr modes K.mtx M.mtx --dofs dofs.txt --mass-fraction 0.9 --report modes.html)";

inline constexpr const char* kVerifyHelp = R"(The exit status is 0 if they are, and 3 if not.

Example:
  plmr verify K.mtx M.mtx --vectors arpack.npy --lowest 20)";

inline constexpr const char* kCountHelp = R"(Examples:
  plmr count K.mtx M.mtx --interval 0 500 --hz
  plmr count H.npz --bins -3:3:60 --format csv)";

inline constexpr const char* kExampleHelp = R"(Examples:
  plmr example
  plmr example string demo --size 1000 && plmr solve demo/problem.toml --lowest 10)";

inline constexpr const char* kConvertHelp = R"(Examples:
  plmr convert job.sti K.mtx
  plmr convert model.pch:MAAX M.npz)";

inline constexpr const char* kUploadHelp = R"(Example:
  export PLMR_SERVER=host:7400
  problem=$(plmr upload K.mtx M.mtx)
  plmr solve "$problem" --lowest 10)";

inline constexpr const char* kWatchHelp = R"(Ctrl-C stops watching and leaves the job running.

Example:
  export PLMR_SERVER=host:7400
  job=$(plmr solve K.mtx M.mtx --lowest 1000 --keep-vectors --detach)
  plmr watch "$job" --vectors modes.npy)";

inline constexpr const char* kCreateHelp = R"(Example:
  export PLMR_SERVER=host:7400
  id=$(plmr preconditioners create "$problem" --shift 0.2 --preconditioner incomplete)
  plmr solve "$problem" --near 0.2 -k 5 --preconditioner "$id")";

}  // namespace plmr::client
