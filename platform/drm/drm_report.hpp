#pragma once

#include "backend/card_report.hpp"
#include "drm/drm_display_table.hpp"

namespace vitrine {

std::vector<CardReport> report_cards(const DrmDisplayTable& table);

}  // namespace vitrine
