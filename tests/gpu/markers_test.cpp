// An engine with latency markers, as a program of its own under the command.

#include "gpu/on_gpu.hpp"
#include "measure/gpu_cell.hpp"

namespace vitrine::test {
namespace {

using Radv = OnGpu;

/// The statistics, and the trace.
std::pair<std::string, std::string> report_on(int engine, const Environment& environment = {}) {
    const TemporaryDirectory directory;
    Process client({build_path("src/cli/vitrine"), "run", "--stats", "--trace", directory / "trace", "--",
                    build_path("tests/gpu-bench-client"),
                    to_text(GpuCell{.cpu = 1, .gpu = 2, .frames = 5, .warm_up = 1, .engine = engine})},
                   {environment});
    EXPECT_EQ(client.wait(), 0) << client.output();
    return {client.output(), read_file(directory / "trace")};
}

TEST_F(Radv, TheMarkersOfEitherExtensionReachTheTraceAndTheStatistics) {
    EXPECT_THAT(report_on(GpuCell::plain_engine).first, Not(HasSubstr("input to screen")));
    for (const auto& [engine, marker] :
         {std::pair(GpuCell::with_low_latency2, "SIMULATION_START"), {GpuCell::with_anti_lag, "INPUT_SAMPLE"}}) {
        const auto [statistics, trace] = report_on(engine);
        EXPECT_THAT(statistics, HasSubstr("input to screen"));
        EXPECT_THAT(trace, testing::AllOf(HasSubstr(marker), HasSubstr("PRESENT_START")));
    }
}

// That layer passes no call on while it paces, and stands aside if what lies below it has the feature.
TEST_F(Radv, MesasAntiLagLayerLeavesThePacingToVitrine) {
    Environment environment = mesas_anti_lag_layer();
    environment.insert(environment.end(), {"VK_LOADER_DEBUG", "layer"});
    const auto [output, trace] = report_on(GpuCell::with_anti_lag, environment);
    EXPECT_THAT(output, HasSubstr("Inserted device layer \"VK_LAYER_MESA_anti_lag\""));
    EXPECT_THAT(trace, HasSubstr("INPUT_SAMPLE"));
}

}  // namespace
}  // namespace vitrine::test
