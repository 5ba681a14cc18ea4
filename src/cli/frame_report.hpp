#pragma once

#include <ostream>
#include <string>

#include "base/frame_record.hpp"

namespace vitrine {

// Each reads a file of FrameRecords.

/// For each surface: the rate, missed refreshes, and percentiles of latency and of time in the two calls.
void write_stats(const std::string& records, std::ostream& out);

/// Chrome's trace event format, with a track for each surface's calls and a slice for each stage of each frame.
void write_trace(const std::string& records, const std::string& program, std::ostream& out);

}  // namespace vitrine
