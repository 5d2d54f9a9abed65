#include <gtest/gtest.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <string>
#include <thread>

#include "tests/core/factor/shifted.h"

namespace plmr::testing {
namespace {

namespace fs = std::filesystem;

// Two ranks on loopback, from a copy of the helper whose name tells them from any other test's.
class TwoRanks : public Context {
 public:
  TwoRanks() {
    std::string folder = ::testing::TempDir() + "plmr-ranks-XXXXXX";
    folder_ = mkdtemp(folder.data());
    fs::permissions(folder_, fs::perms::all);
    offered.helper = folder_ / "plmr-mumps";
    fs::copy_file(PLMR_MUMPS_HELPER, offered.helper);
    offered.launcher = {"env",
                        "-C",
                        folder_,
                        "HOME=" + folder_.string(),
                        "TMPDIR=" + folder_.string(),
                        "OPENBLAS_NUM_THREADS=1",
                        "OMPI_MCA_btl=self,tcp",
                        "OMPI_MCA_btl_tcp_if_include=lo",
                        "OMPI_MCA_oob_tcp_if_include=lo",
                        "OMPI_MCA_pml=ob1",
                        "OMPI_MCA_mpi_yield_when_idle=1",
                        "OMPI_MCA_rmaps_base_oversubscribe=1",
                        "mpiexec",
                        "-n",
                        "{ranks}"};
    if (geteuid() == 0) {  // Open MPI does not run as root
      offered.launcher.insert(offered.launcher.begin(),
                              {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"});
    }
  }
  ~TwoRanks() override {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  const FactorSite& site() override { return offered; }
  bool keep_going() override { return !cancelled; }

  // Those whose command line has the helper at its start, or with `launchers` anywhere.
  std::vector<pid_t> processes(bool launchers) const {
    std::vector<pid_t> found;
    for (const auto& entry : fs::directory_iterator("/proc")) {
      const pid_t process = std::atoi(entry.path().filename().c_str());
      std::string command;
      if (process > 0) std::getline(std::ifstream(entry.path() / "cmdline"), command);
      const std::size_t at = command.find(offered.helper.string());
      if (launchers ? at != std::string::npos : at == 0) found.push_back(process);
    }
    return found;
  }

  bool all_end() const {
    for (int i = 0; i < 2000 && !processes(true).empty(); ++i)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    return processes(true).empty();
  }

  FactorSite offered;
  bool cancelled = false;

 private:
  fs::path folder_;
};

template <class Scalar>
class RanksTest : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!fs::exists(PLMR_MUMPS_HELPER)) GTEST_SKIP() << "MUMPS and MPI were not found";
  }
};

using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(RanksTest, Scalars);
using RanksFailing = RanksTest<double>;

TYPED_TEST(RanksTest, CountAndSolveWithHalfTheFactorEach) {
  TwoRanks ranks;
  {
    Shifted<TypeParam> grid(laplacian<TypeParam>(100, 2), FactorStorage::kMpi, &ranks);
    for (const double shift : {3.9}) {
      const auto& factors = grid.factor(shift);
      EXPECT_TRUE(factors.trustworthy());
      EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(shift, 100, 2));
      EXPECT_LE(factors.largest_share(), 0.65);
      EXPECT_LT(grid.backward_error(kIsComplex<TypeParam> ? 17 : 3), 1e-10);
    }
    EXPECT_FALSE(grid.factor(4).trustworthy());  // an eigenvalue, a hundred times
    EXPECT_EQ(grid.factor(kInfinity).inertia().zero, 10000);
    const std::vector<double> diagonal(10000, -0.5);
    const auto& count =
        grid.factor(0.2, {.coefficients = {}, .keep_factor = false, .diagonal = diagonal});
    EXPECT_TRUE(count.trustworthy());
    EXPECT_EQ(count.inertia().negative, grid_eigenvalues_below(0.7, 100, 2));
    EXPECT_EQ(ranks.processes(false).size(), 2);
  }
  EXPECT_TRUE(ranks.all_end());
}

TEST_F(RanksFailing, LostRankIsReplacedAndCancellingLeavesNoProcess) {
  TwoRanks ranks;
  Shifted<double> grid(laplacian<double>(10, 3), FactorStorage::kMpi, &ranks);
  grid.factor(1.3);
  ASSERT_EQ(ranks.processes(false).size(), 2);
  kill(ranks.processes(false).back(), SIGKILL);
  EXPECT_LT(grid.backward_error(2), 1e-11);
  ranks.cancelled = true;
  EXPECT_THROW(grid.backward_error(2), Cancelled);
  EXPECT_TRUE(ranks.all_end());
}

TEST_F(RanksFailing, RanksEndWithAProcessThatIsKilled) {
  TwoRanks ranks;
  const auto factor_and_die = [&] {
    Shifted<double> grid(laplacian<double>(10, 3), FactorStorage::kMpi, &ranks);
    grid.factor(1.3);
    raise(SIGKILL);
  };
  EXPECT_EXIT(factor_and_die(), ::testing::KilledBySignal(SIGKILL), "");
  EXPECT_TRUE(ranks.all_end());
}

TEST(RanksRefused, MessageNamesTheCause) {
  const auto message_for = [](std::vector<std::string> launcher) -> std::string {
    struct Site : Context {
      const FactorSite& site() override { return offered; }
      FactorSite offered;
    } context;
    context.offered.launcher = std::move(launcher);
    context.offered.helper = "plmr-mumps";
    try {
      Shifted<double>(laplacian<double>(5, 3), FactorStorage::kMpi, &context).factor(1);
    } catch (const InputError& error) {
      return error.what();
    }
    return "";
  };
  EXPECT_NE(message_for({}).find("no MPI launcher"), std::string::npos);
  EXPECT_NE(message_for({"/no/such/launcher"}).find("mpi-default-bin"), std::string::npos);
  EXPECT_NE(message_for({"sh", "-c", "echo no room for {ranks} >&2"})
                .find("did not start: no room for 2"),
            std::string::npos);
}

}  // namespace
}  // namespace plmr::testing
