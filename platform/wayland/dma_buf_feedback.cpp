#include "wayland/dma_buf_feedback.hpp"

#include <algorithm>
#include <cstring>

namespace vitrine {

namespace {
constexpr std::size_t most_tranches = 16;
constexpr std::size_t most_pairs = 1 << 16;
}  // namespace

void DmaBufFeedback::set_table(std::span<const std::byte> bytes) {
    table_.resize(std::min(bytes.size(), most_table_bytes) / sizeof(Pair));
    if (!table_.empty()) std::memcpy(table_.data(), bytes.data(), table_.size() * sizeof(Pair));
}

void DmaBufFeedback::set_main_device(std::span<const std::byte> bytes) {
    if (bytes.size() == sizeof(dev_t)) std::memcpy(&main_device_.emplace(), bytes.data(), sizeof(dev_t));
}

void DmaBufFeedback::add_to_tranche(std::span<const std::byte> indices) {
    for (std::size_t at = 0; at + 2 <= indices.size(); at += 2) {
        std::uint16_t index = 0;
        std::memcpy(&index, &indices[at], sizeof index);
        if (index < table_.size()) add_to_tranche(table_[index]);
    }
}

void DmaBufFeedback::add_to_tranche(Pair pair) {
    if (open_.size() < most_pairs) open_.push_back(pair);
}

void DmaBufFeedback::end_tranche() {
    if (gathered_.size() < most_tranches) gathered_.push_back(std::move(open_));
    open_.clear();
}

void DmaBufFeedback::done() {
    current_ = std::exchange(gathered_, {});
}

bool DmaBufFeedback::lists(std::uint32_t fourcc, std::uint64_t modifier) const {
    return std::ranges::any_of(current_, [&](const Tranche& tranche) {
        return std::ranges::any_of(tranche,
                                   [&](Pair pair) { return pair.fourcc == fourcc && pair.modifier == modifier; });
    });
}

bool DmaBufFeedback::lists(std::uint32_t fourcc) const {
    return std::ranges::any_of(
        current_, [&](const Tranche& tranche) { return std::ranges::count(tranche, fourcc, &Pair::fourcc) > 0; });
}

DmaBufSupport DmaBufFeedback::support(std::uint32_t fourcc) const {
    DmaBufSupport support{.device = main_device_};
    for (const Tranche& tranche : current_) {
        std::vector<std::uint64_t> group;
        for (const Pair& pair : tranche) {
            if (pair.fourcc == fourcc && pair.modifier != implicit_modifier) group.push_back(pair.modifier);
        }
        std::ranges::sort(group);
        group.erase(std::unique(group.begin(), group.end()), group.end());
        if (!group.empty()) support.modifiers.push_back(std::move(group));
    }
    if (lists(fourcc, implicit_modifier)) support.modifiers.push_back({implicit_modifier, linear_modifier});
    return support;
}

}  // namespace vitrine
