#pragma once

// What `vitrine info` has found, and its two ways of printing that.

#include <ostream>

#include "backend/card_report.hpp"

namespace vitrine {

struct GpuReport {
    /// How its frames would reach the desktop or one display.
    struct Output {
        std::string name;
        std::string transport;
        std::string method;
        std::string problem;  ///< Set in place of those two.
    };

    std::string name;
    bool software = false;
    bool dma_buf = false;
    bool modifiers = false;
    bool host_memory_import = false;
    bool sync_files = false;
    std::string problem;
    std::vector<Output> outputs;
};

struct InfoReport {
    std::string version;
    std::vector<GpuReport> gpus;
    std::vector<CardReport> cards;
    std::string no_cards_reason;  ///< Empty if there are some.
};

void write_info_text(const InfoReport& report, std::ostream& out);
/// In the form that docs/info.md promises.
void write_info_json(const InfoReport& report, std::ostream& out);

}  // namespace vitrine
