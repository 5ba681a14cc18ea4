#pragma once

#include "compositor/compositor.hpp"

namespace vitrine::test {

/// Throws unless the process runs under scripts/parts/on-gpu.
SimulatedKernel& simulated_kernel();

/// A compositor on the simulated GPU: it lists the driver's modifiers and paints 3 ms before each refresh.
StrictCompositor::Options gpu_compositor_options();

}  // namespace vitrine::test
