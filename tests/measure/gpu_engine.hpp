#pragma once

#include "harness/gpu_loop.hpp"
#include "measure/gpu_cell.hpp"

namespace vitrine::test {

struct EngineTimes {
    std::vector<Time> input;
    std::vector<Time> presented;  ///< When each frame was handed to the GPU and to present.
};

/// Reads input and simulates on one thread, up to two frames ahead of another that renders, as engines do.
EngineTimes run_engine(Client& client, GpuLoop& loop, const GpuCell& cell, std::size_t frames);

}  // namespace vitrine::test
