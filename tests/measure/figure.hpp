#pragma once

#include <algorithm>
#include <iomanip>
#include <sstream>
#include <vector>

namespace vitrine::test {

inline double median(std::vector<double> samples) {
    std::ranges::sort(samples);
    return samples.at(samples.size() / 2);
}

/// To three digits, or as a whole number.
inline std::string figure(double value) {
    std::ostringstream text;
    text << std::fixed << std::setprecision(value >= 100 ? 0 : value >= 10 ? 1 : 2) << value;
    return text.str();
}

}  // namespace vitrine::test
