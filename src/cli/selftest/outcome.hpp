#pragma once

#include <stdexcept>
#include <string>

namespace vitrine {

/// Thrown by a check that could not be made here, with the reason. Any other exception is its failure.
struct Skipped : std::runtime_error {
    using std::runtime_error::runtime_error;
};

inline void expect(bool holds, const std::string& otherwise) {
    if (!holds) throw std::runtime_error(otherwise);
}

}  // namespace vitrine
